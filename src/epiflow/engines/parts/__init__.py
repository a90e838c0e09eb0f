"""Data structures and routines that several engines share. None of them is an engine.

These lead from a scenario to a kernel and back:

- `driver` is the Python side of a batch. It allocates the results, calls a kernel, and calls it
  again with larger arrays if they overflowed. Begin reading there.
- `recorder` is what the kernel sees of the batch, and `readout` turns what it wrote into an
  `Outcome`.
- `start`, `rates` and `periods` turn a scenario into plain numbers and arrays. `ranking` finds the
  nodes of highest degree within a run.

A specialised engine keeps its totals in one of two ways. With `tally` it passes through every
change of state in order. With `timeline` and `population`, for diseases that infect a node at most
once, it only lists each case's times and works out the totals afterwards.

The containers are `heap`, `indexed_queue` and `ladder_queue` for future events, `shuffled_pool` and
`pooled_edges` for edges, and `node_set` for nodes. Networks that change are kept in `linked_graph`,
`rewired_edges` (with `rewiring_targets` and `prefetching`), `lazy_swaps`, `independent_edges` (with
`snapshots`) and `contact_time`.
"""
