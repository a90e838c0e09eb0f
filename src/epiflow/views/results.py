"""The view of a study's results."""

from epiflow.errors import InputError
from epiflow.stored.results import Results
from epiflow.views import experiment
from epiflow.views.card import Card, counted, some

_MOST_ROWS = 20


def card(results: Results) -> Card:
    """A row for each experiment. Failing claims and unfinished experiments are named below."""
    rows, notes = [], list(results._lacking.values())
    for place, (name, tables) in enumerate(results.items()):
        try:
            notes += [f"{name}: {caution}" for caution in experiment.cautions(tables)]
            if place < _MOST_ROWS:
                size = experiment.size(tables._fresh("summary"))
                rows.append([name, size, experiment.verdicts(tables), some(list(tables), 5)])
        except (InputError, KeyError) as error:
            notes.append(str(error))
    facts = [("Folder", str(results._root)), ("Not listed", some(list(results)[_MOST_ROWS:]))]
    headings = ("Experiment", "Size", "Claims", "Tables")
    return Card(f"Results({counted(len(results), 'experiment')})", facts, headings, rows, notes)
