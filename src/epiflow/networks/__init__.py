"""Graphs: generators, file readers and conversions."""
