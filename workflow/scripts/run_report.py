"""The `report` rule. Arguments: the results folder and the job's name."""

from epiflow.pipeline.job import run_job
from epiflow.pipeline.report import report

run_job(report)
