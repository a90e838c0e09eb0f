"""Diseases whose cases become susceptible again."""
