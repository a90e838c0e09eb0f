"""SI and SIR in continuous time, static or under avoidance."""
