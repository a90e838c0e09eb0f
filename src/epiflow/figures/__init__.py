"""Plots and the report; these read tables and compute nothing."""
