"""Exact simulators, one process a module."""
