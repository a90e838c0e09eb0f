"""The report, and the wording of experiments in it."""
