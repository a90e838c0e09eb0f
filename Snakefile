# Runs a study: config/config.yaml, or the one given with --configfile.

from pathlib import Path

from epiflow.pipeline.launch import start

HOME = Path(workflow.basedir)
SCRIPTS = HOME / "workflow" / "scripts"
ENVIRONMENT = str(HOME / "environment.yml")
jobs = start(workflow, default_study=HOME / "config" / "config.yaml")


wildcard_constraints:
    experiment="[^/]+",
    part="[0-9]+",


include: "workflow/rules/networks.smk"
include: "workflow/rules/simulate.smk"
include: "workflow/rules/theory.smk"
include: "workflow/rules/aggregate.smk"
include: "workflow/rules/plot.smk"
include: "workflow/rules/report.smk"


onstart:
    jobs.announce()


onerror:
    jobs.report_failure()


rule all:
    default_target: True
    input:
        rules.report.output,
