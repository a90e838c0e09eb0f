"""Roots, differential equations and quadrature; nothing here knows an epidemic."""
