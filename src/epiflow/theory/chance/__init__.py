"""Chance where an epidemic has only a few cases, at its start or at any later time.

The equations of `theory.pairs` and `theory.given` follow mean numbers, so to them a hundredth of a
case is as sure to grow as a hundred are. A *bottleneck* is a stretch of time in which a few cases
can still become many: the start, a trough, a seeding, rare imports, a new strain, or the way into
another community. There a branching process gives the chance of dying out, and the law of how far
the survivors are ahead of the mean. The equations are then solved again for each outcome.

Begin with `outcomes.py`, which adds the results to a prediction, and leaves to `endemic.py` the
diseases that can infect a node twice. They rest on these, in order:

- `lineages.py` divides the cases into *lineages*, each of which can die out by itself.
- `path.py` is one solution of the equations, a *path*, and `record.py` what happened on it.
- `bottlenecks.py` finds the bottlenecks in that record.
- `typical_case.py` and `life.py` describe a case, `branching.py` makes of that a branching process
  with the rates of the path, and `kernels.py` solves it. `factor_law.py` fits a law to the result.
- `forks.py` forks the path at every bottleneck, into a weighted set of *endings*.

Where nothing changes with time, `communities.py` finds which communities an outbreak reaches
without solving the equations again. docs/theory-chance.md has the method and its measured errors.
"""
