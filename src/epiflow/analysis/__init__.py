"""Statistics: from simulated runs to estimates, intervals, tables and verdicts on claims.

Begin with `point.py`, which takes the runs of one scenario (one point of a study's grid) and gives
all its tables, for the library and the pipeline alike. The estimates of a row of `summary.csv` are
gathered in `summary.py`, from `outbreaks.py`, `survival.py` and `effects.py`. The other tables come
from `courses.py`, `groups.py` and `tables.py`. Each estimate is an `Estimate`, and nearly every
interval is made in `intervals.py`, which allows for runs that share a random graph. The *first
cases* are the nodes that are infected at time 0, and a *role* is the part that a state plays in a
disease: susceptible, exposed, infected or recovered.

`dying_out.py` judges how much an interval must allow for a run that dies out, if none did. Two
modules only add notes: `disagreement.py` where runs and theory differ, and `settling.py` where a
density is still moving.

Three tasks stand apart from that flow. `claims.py` judges a study's claims from the summary's rows,
with the tests in `evidence.py`. `threshold.py` finds the epidemic threshold by simulating at rates
of its own choice. `bisection.py` and `contours.py` choose where theory is evaluated between the
grid points, so that its curves and contours are drawn accurately.
"""
