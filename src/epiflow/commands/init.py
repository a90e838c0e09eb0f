"""`epiflow init`."""

import shlex
from argparse import Namespace

from epiflow.errors import InputError
from epiflow.study.schema import schema_text

_STUDY = """\
# yaml-language-server: $schema=study.schema.json
title: My first study
seed: 1
experiments:
  rewiring:
    title: Rewiring makes the final size jump
    # Your own network: {type: file, path: edges.csv}
    network: {type: erdos_renyi, n: 5000, mean_degree: 5}
    disease:
      type: sir
      infection_rate: {from: 0.8, to: 2, points: 13}  # a range or a list is swept
      infectious_period: {type: exponential, mean: 1}
    evolution: {type: avoidance, rate: 4, rewire_probability: [0, 1]}
    initial_infected: 5
    runs: 100
    compare: [vanishing_start]  # the limit of a large network, beside theory for this one
"""


def main(arguments: Namespace) -> int:
    """Write the study and its schema, and overwrite nothing."""
    study, schema = arguments.folder / "study.yaml", arguments.folder / "study.schema.json"
    if study.exists() or arguments.folder.is_file():
        taken = study if study.exists() else arguments.folder
        raise InputError(f"{taken}: exists already; choose another folder")
    arguments.folder.mkdir(parents=True, exist_ok=True)
    study.write_text(_STUDY, encoding="utf-8")
    if not schema.exists():
        schema.write_text(schema_text(), encoding="utf-8")
    print(
        f"Wrote {study}. Next:\n  cd {shlex.quote(str(arguments.folder))}\n  epiflow run study.yaml"
    )
    return 0
