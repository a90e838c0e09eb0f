"""The jobs that fill the store: networks, simulation and theory."""

from epiflow.errors import InputError
from epiflow.networks.grouping import groups_of
from epiflow.networks.sources import check_against
from epiflow.pipeline.job import Context
from epiflow.pipeline.pieces import Pieces
from epiflow.pipeline.refining import Refiner
from epiflow.pipeline.store import Store
from epiflow.pipeline.tasks import NetworksTask, Settings, SimulateTask, TheoryTask, Unit, parse
from epiflow.theory.prediction import Predictions


def _pieces(context: Context, settings: Settings, *kinds: str) -> Pieces:
    """For a job that makes these kinds."""
    store = Store(context.folder, kinds, context.reuses_from)
    context.pieces = store.used
    return Pieces(store, settings)


def networks(context: Context) -> None:
    """Read the user's networks and check the starts against them; generate shared graphs."""
    task = parse(NetworksTask, context.task)
    pieces = _pieces(context, task.settings, "networks")
    warned: set[tuple[str, str]] = set()
    for done, work in enumerate(task.work, 1):
        scenario, name = work.scenario, work.scenario.network.origin
        if given := pieces.given(scenario, work.key):
            size = f"{given.n_nodes:,} nodes, {given.n_edges:,} edges"
            print(f"{name}: {size}", *given.notes, sep="\n  ")
            try:
                check_against(scenario, given)
                groups_of(scenario, given, task.settings.group_by, 1)
            except InputError as error:
                raise InputError(f"{name}: {error}") from None
            for warning in (x for x in given.warnings if (name, x) not in warned):
                context.say(f"warning: {name}: {warning}")
                warned.add((name, warning))
        for sample in range(work.graphs):
            pieces.store_graph(scenario, work.key, sample)
        print(f"stored {work.graphs or 1} graph(s) of {scenario.network.type}")
        context.progress(done / len(task.work))


def simulate(context: Context) -> None:
    """Make the runs and threshold searches that are not stored yet."""
    task = parse(SimulateTask, context.task)
    pieces, total = _pieces(context, task.settings, "runs", "thresholds"), 0
    for done, work in enumerate(task.work):
        if work.start == work.stop:
            pieces.threshold(work.unit)
            context.progress((done + 1) / len(task.work))
            continue
        count = 0
        for outcome in pieces.runs(work.unit, work.start, work.stop):
            count += len(outcome.runs)
            context.progress((done + count / (work.stop - work.start)) / len(task.work))
        total += count
    print(f"simulated {pieces.simulated} runs, reused {max(total - pieces.simulated, 0)}")


def theory(context: Context) -> None:
    """Make the predictions that are not stored yet: on the grid, then between its points."""
    task = parse(TheoryTask, context.task)
    pieces = _pieces(context, task.settings, "theory")
    total = len(task.work) + sum(each.budget for each in task.refinements)
    seen: set[str] = set()

    def predict(unit: Unit) -> Predictions:
        predictions = pieces.predictions(unit)
        if unit.keys.theory[""] not in seen:
            seen.add(unit.keys.theory[""])
            context.progress(min(len(seen) / total, 1))
        return predictions

    for unit in task.work:
        for prediction in predict(unit).values():
            for failure in prediction.failures:
                context.say(f"warning: {failure}")
    refiner = Refiner(task.settings, task.grid, predict)
    for work in task.refinements:
        refiner.refine(work)
    print(f"{len(seen)} scenarios predicted or reused")
