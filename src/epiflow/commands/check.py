"""`epiflow check`."""

import sys
from argparse import Namespace
from typing import Any

from epiflow.errors import InputError
from epiflow.networks.grouping import groups_of
from epiflow.networks.sources import Given, check_against, load
from epiflow.pipeline.folder import Folder
from epiflow.pipeline.plan import make_plan
from epiflow.pipeline.store import Store
from epiflow.pipeline.tasks import PointKeys
from epiflow.study.experiment import Experiment
from epiflow.study.load import load_study


def _values(levels: list[Any]) -> str:
    shown = levels if len(levels) <= 8 else [*levels[:3], "...", levels[-1]]
    return "; ".join(map(str, shown)) + f" ({len(levels)} values)"


def _check_networks(
    experiment: Experiment, keys: list[PointKeys], read: dict[str, Given | InputError]
) -> list[str]:
    errors, shown = [], set()
    for point, own in zip(experiment.points, keys, strict=False):
        spec, key = point.scenario.network, own.network
        if spec.generated:
            continue
        try:
            if key not in read and (loaded := load(spec)):
                read[key] = loaded
            if isinstance(given := read[key], InputError):
                raise given
            if key not in shown:
                shown.add(key)
                name = spec.origin
                size = f"{given.n_nodes:,} nodes, {given.n_edges:,} edges"
                print(f"  network {name}: {size}", *given.notes, sep="\n    ")
                for warning in given.warnings:
                    print(f"{experiment.origin}: warning: {experiment.name}: {name}: {warning}")
            check_against(point.scenario, given)
            groups_of(point.scenario, given, experiment.options.group_by, experiment.options.runs)
        except InputError as error:
            read.setdefault(key, error)
            errors.append(f"{experiment.origin}: {experiment.name}: {error}")
    return list(dict.fromkeys(errors))


def main(arguments: Namespace) -> int:
    """Print each experiment's grid, runs, cache and networks. Nothing is written."""
    study, store = load_study(arguments.study), Store(Folder(arguments.out))
    for warning in study.warnings:
        print(warning, file=sys.stderr)
    plan = make_plan(study)
    errors: list[str] = []
    read: dict[str, Given | InputError] = {}
    wanted = cached = 0
    for experiment in study.experiments:
        runs, count = experiment.options.runs, len(experiment.points)
        keys = plan.keys[experiment.name][:count]
        stored = sum(store.stored_runs(own.runs, runs) for own in keys if own.runs)
        print(
            f"{experiment.name}: {count:,} grid points x {runs:,} runs = "
            f"{count * runs:,} runs, {stored:,} cached"
        )
        for axis in experiment.axes:
            print(f"  {axis}: {_values(experiment.levels(axis))}")
        pieces = {
            "predictions": [
                store.path("theory", key) for own in keys for key in own.theory.values()
            ],
            "threshold searches": [
                store.path("thresholds", own.threshold) for own in keys if own.threshold
            ],
        }
        for kind, paths in pieces.items():
            if paths:
                print(f"  {len(paths):,} {kind}, {sum(path.exists() for path in paths):,} cached")
        errors += _check_networks(experiment, keys, read)
        wanted, cached = wanted + count * runs, cached + stored
    if errors:
        raise InputError("\n".join(errors))
    print(
        f"The study is valid: {len(study.experiments)} experiment(s), {wanted:,} runs, "
        f"{cached:,} cached in {arguments.out}, at most {len(plan.jobs)} jobs."
    )
    return 0
