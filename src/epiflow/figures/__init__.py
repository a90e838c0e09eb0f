"""Plots; these read tables and compute nothing."""
