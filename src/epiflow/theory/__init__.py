"""Predictions from equations: R0, thresholds, outbreak probability, sizes and time courses.

Begin with `prediction.py`, which defines a `Question` and a `Prediction`, and with `dispatch.py`,
whose `answer` hands a question to the module that `scenario/catalogue/theories.py` names for it.
Nothing here knows an engine. The theories are in these packages:

- `sir`: SI and SIR on a random network, by bond percolation and edge-based equations.
- `sis`: SIS on a random network, by mean fields and proven bounds.
- `discrete`: SIR in discrete time, static or under degree swaps.
- `pairs`: any disease on a random network, by pair equations.
- `given`: any disease on a *given network*, one that is read and not generated, by message passing
  or pair equations on its own edges.

`general` holds what the last two share, `chance` adds what becomes of a few cases at any time, and
`numerics` has the solvers. Beside them, `degree_laws` and `branching` describe a random network and
the early spread on it. `finite_size` and `transmission_walk` correct a limit for the scenario's own
number of nodes, n, and `cut_short` deals with `max_time`. `curves` lists the comparison curves. The
pages docs/theory-*.md derive the equations.

Some words recur. A *law* is a probability distribution. A *stub*, or half-edge, is one end of an
edge; the node that it is attached to is its *owner*, and the node at the other end its *partner*.
The *first cases* are the nodes that begin exposed or infected, and `seeds` is their fraction of all
nodes. A *vanishing start* is the limit in which that fraction goes to 0. A *limit* is exact as n
grows without bound. A *kernel* is a function that numba compiles.
"""
