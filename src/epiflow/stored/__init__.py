"""A results folder as DataFrames."""
