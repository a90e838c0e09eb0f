"""Theory on a given network itself: on its own nodes and edges, and not on its degree law.

Begin with `network.py`, whose `predict` chooses the methods. `arcs.py` lists the directed *arcs*
along which the infection can pass, and `transmissibility.py` gives each one's chance of
transmitting. R0 comes from those by `non_backtracking.py`. For what comes after the early phase
there are three methods:

- Message passing, if nodes are infected at most once and from one state; see `by_messages.py`.
  `percolation.py` gives each node's final risk and the outbreak probability. `message_passing.py`
  gives the time course, with `arc_equations.py` and `extrapolation.py`. `cliques.py` corrects both
  for the cliques that `clique_cover.py` finds. `message_kernels.py` has the sums that they share.
- Pair equations for SIS, in `sis_pairs.py` and `sis_step.py`.
- The general equations of `theory.pairs`, for any other disease.

`adaptive_steps.py` controls the time steps of the first two. All three neglect short cycles, wholly
or in part, and `short_cycles.py` measures how common those are. `checks.py` holds them against the
percolation of `sampled.py`. `reuse.py` keeps the work that the points of a sweep share.
docs/theory-networks.md derives the equations and gives their errors.
"""
