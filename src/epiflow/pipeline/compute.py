"""The jobs that fill the store: networks, simulation and theory."""

from epiflow.errors import InputError
from epiflow.networks.sources import check_against
from epiflow.pipeline.job import Context
from epiflow.pipeline.pieces import Pieces
from epiflow.pipeline.store import Store
from epiflow.scenario.scenario import as_scenario


def _pieces(context: Context) -> Pieces:
    store = Store(context.folder)
    context.pieces = store.used
    return Pieces(store, context.task)


def networks(context: Context) -> None:
    """Read the user's networks and check the starts against them; generate shared graphs."""
    pieces = _pieces(context)
    for done, entry in enumerate(context.task["networks"], 1):
        scenario = as_scenario(entry["scenario"])
        if given := pieces.given(scenario, entry["key"]):
            name = getattr(scenario.network, "path", None) or getattr(scenario.network, "name", "")
            print(
                f"{name}: {given.n_nodes:,} nodes, {given.n_edges:,} edges",
                *given.notes,
                sep="\n  ",
            )
            try:
                check_against(scenario, given)
            except InputError as error:
                raise InputError(f"{name}: {error}") from None
        for sample in range(entry["samples"]):
            pieces.store_graph(scenario, entry["key"], sample)
        print(f"stored {entry['samples'] or 1} graph(s) of {entry['scenario']['network']['type']}")
        context.progress(done / len(context.task["networks"]))


def simulate(context: Context) -> None:
    """Make the runs and threshold searches that are not stored yet."""
    pieces, work = _pieces(context), context.task["work"]
    total = 0
    for done, unit in enumerate(work):
        scenario = as_scenario(unit["scenario"])
        if "runs" not in unit:
            pieces.threshold(scenario, unit["keys"])
            context.progress((done + 1) / len(work))
            continue
        (start, stop), count = unit["runs"], 0
        for outcome in pieces.runs(scenario, unit["keys"], start, stop):
            count += len(outcome.runs)
            context.progress((done + count / (stop - start)) / len(work))
        total += count
    print(f"simulated {pieces.simulated} runs, reused {max(total - pieces.simulated, 0)}")


def theory(context: Context) -> None:
    """Make the predictions that are not stored yet."""
    pieces, work = _pieces(context), context.task["work"]
    for done, unit in enumerate(work, 1):
        found = pieces.predictions(
            as_scenario(unit["scenario"]), unit["keys"], unit.get("course", True)
        )
        for failure in (text for prediction in found.values() for text in prediction.failures):
            context.say(f"warning: {failure}")
        context.progress(done / len(work))
    print(f"{len(work)} scenarios predicted or reused")
