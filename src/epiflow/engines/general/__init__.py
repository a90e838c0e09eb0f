"""Any continuous-time disease on any network. Exact.

The disease is data, in `rules`. `process` keeps the nodes' states, `groups` and `queue` say what
may happen next, and `loop` lets it happen. Each other module is a medium: one way for the network
to change, which `loop` reaches through a few hooks.
"""
