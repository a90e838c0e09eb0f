"""The `theory` rule. Arguments: the results folder and the job's name."""

from epiflow.pipeline.compute import theory
from epiflow.pipeline.job import run_job

run_job(theory)
