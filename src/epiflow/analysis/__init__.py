"""From runs to estimates, intervals and verdicts."""
