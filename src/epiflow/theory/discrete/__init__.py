"""SIR in discrete time, static or under degree swaps."""
