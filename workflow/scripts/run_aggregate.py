"""The `aggregate` rule. Arguments: the results folder and the job's name."""

from epiflow.pipeline.aggregate import aggregate
from epiflow.pipeline.job import run_job

run_job(aggregate)
