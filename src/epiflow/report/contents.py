"""What a report is told about its study, beyond the results."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from epiflow.report.words import describe
from epiflow.study.claims import Claim
from epiflow.study.experiment import Experiment
from epiflow.study.figures import Layout

_HERE = Path(__file__).parent
TEMPLATES = sorted(path for end in ("j2", "css", "js") for path in _HERE.glob(f"*.{end}"))
"""The files beside the code that the page is made from."""


class DataFile(NamedTuple):
    """A file that the study read."""

    name: str
    sha256: str


@dataclass(frozen=True)
class Entry:
    """One experiment."""

    name: str
    title: str
    question: str
    words: list[tuple[str, str]]
    """Its parameters, as headings and texts."""
    yaml: str
    runs: int
    claims: list[Claim]
    layout: Layout
    made: str
    """A digest of the tasks behind its results."""
    paper_runs: int | None = None
    costs: list[str] = field(default_factory=list)
    """The summary's columns for its interventions."""
    section: str = ""


@dataclass(frozen=True)
class Contents:
    """The whole study."""

    title: str
    seed: int
    entries: list[Entry]
    files: list[DataFile]
    code: str


def entry_of(experiment: Experiment, layout: Layout, made: str) -> Entry:
    """An experiment's entry."""
    options, search = experiment.options, experiment.options.threshold_search
    return Entry(
        name=experiment.name,
        title=options.title or experiment.name,
        question=options.question,
        words=describe(experiment),
        yaml=experiment.text,
        runs=search.runs if search and not options.runs else options.runs,
        claims=list(options.claims),
        layout=layout,
        made=made,
        paper_runs=options.paper_runs,
        costs=experiment.cost_columns,
        section=" ".join((options.section or "").split()),
    )
