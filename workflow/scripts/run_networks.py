"""The `networks` rule. Arguments: the results folder and the job's name."""

from epiflow.pipeline.compute import networks
from epiflow.pipeline.job import run_job

run_job(networks)
