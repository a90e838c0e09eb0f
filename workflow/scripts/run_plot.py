"""The `plot` rule. Arguments: the results folder and the job's name."""

from epiflow.pipeline.job import run_job
from epiflow.pipeline.plot import plot

run_job(plot)
