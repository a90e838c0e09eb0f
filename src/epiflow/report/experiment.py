"""One experiment with its results, in the form that `experiment.html.j2` shows.

The page embeds the *preview* of each figure: a copy in few colours and without its notes, which the
job that draws the figures leaves in the cache.
"""

import base64
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import quote

from epiflow.figures.captions import (
    caption_notes,
    disagreement_sentences,
    note_sentences,
    plots_to_show,
)
from epiflow.figures.style import DPI
from epiflow.figures.tables import TableReader
from epiflow.report.claims import ShownClaim, shown_claims, unchecked_claims
from epiflow.report.contents import Entry
from epiflow.report.extras import EncodedMovie, Extras
from epiflow.report.points import PointNames
from epiflow.report.table import Table, table_of
from epiflow.stored.manifest import NetworkRead
from epiflow.study.columns import column_label
from epiflow.study.plots import PICTURES, Plot

_PAGE_DPI = 100
"""CSS pixels to an inch of a figure. At this scale, text of 8 points is 11 pixels high."""
_ONE_PANEL_WIDTH, _TWO_PANELS_WIDTH = 600, 700
"""The most CSS pixels that a figure takes with one panel across, and with two."""
_ALT_TEXTS = {
    "runs": "Final size of single runs",
    "time_course": "Time course",
    "survival": "Survival of the infection",
    "groups": "Fraction ever infected in each group",
    "nodes": "Each node's probability of infection",
    "network": "The network",
    "animation": "One run on the network, beside its time course",
    "tree": "Who infected whom",
    "diagram": "The states and transitions of the disease",
}
"""What screen readers say of a plot without a title. The other types go by their measure."""


@dataclass(frozen=True)
class EmbeddedFigure:
    """A figure or a picture in the page. Its size is in CSS pixels."""

    data: str
    """The preview, as a PNG in base 64."""
    width: int
    height: int
    alt: str
    caption: str
    notes: list[str]
    link: str
    """The relative address of its full files, without their ending."""
    movie: EncodedMovie | None = None
    """The frames, if it is an animation. `data` is then a still of one of them."""

    @property
    def scrolls(self) -> bool:
        """Whether a narrow screen scrolls it sideways, as several panels are too wide to shrink."""
        return self.width > _ONE_PANEL_WIDTH

    @property
    def wide(self) -> bool:
        """Whether it needs the page's whole width, and leaves no room for claims beside it."""
        return self.width > _TWO_PANELS_WIDTH


@dataclass(frozen=True)
class ShownExperiment:
    """An experiment with its results, or with the reason that it has none."""

    entry: Entry
    anchor: str
    """The id of its section in the page."""
    claims: list[ShownClaim]
    failure: str | None = None
    """The error message, if it did not finish."""
    figures: list[EmbeddedFigure] = field(default_factory=list)
    diagrams: list[EmbeddedFigure] = field(default_factory=list)
    """Diagrams of the disease describe the input, so they stand apart, with the parameters."""
    table: Table | None = None
    notes: list[str] = field(default_factory=list)
    """The summary's notes that are in no figure's caption, and not among `disagreements`."""
    disagreements: list[str] = field(default_factory=list)
    """A sentence for each measure in which runs and theory differ."""
    files: list[tuple[str, str]] = field(default_factory=list)
    """The name and the relative address of each of its tables."""
    networks: list[NetworkRead] = field(default_factory=list)


def _png_size(image: bytes) -> tuple[int, int]:
    """The width and height in pixels, which stand at fixed offsets in a PNG's header."""
    return int.from_bytes(image[16:20]), int.from_bytes(image[20:24])


def _embed(plot: Plot, entry: Entry, tables: TableReader, previews: Path) -> EmbeddedFigure:
    if plot.type in PICTURES:
        extras = Extras.read(previews / f"{plot.name}.json")
    else:
        extras = Extras(caption_notes(tables.summary, entry.layout, plot))
    image = (previews / f"{plot.name}.png").read_bytes()
    width, height = _png_size(image)
    return EmbeddedFigure(
        data=base64.b64encode(image).decode(),
        width=width * _PAGE_DPI // DPI,
        height=height * _PAGE_DPI // DPI,
        alt=plot.title or _ALT_TEXTS.get(plot.type) or column_label(str(plot.measure)),
        caption=plot.caption,
        notes=extras.notes,
        link=f"{quote(entry.name)}/{quote(str(plot.name))}",
        movie=extras.movie,
    )


def failed_experiment(entry: Entry, anchor: str, message: str) -> ShownExperiment:
    """What is shown of an experiment that did not finish: the error, and its claims unchecked."""
    return ShownExperiment(entry, anchor, unchecked_claims(entry.claims), message)


def finished_experiment(
    entry: Entry, anchor: str, tables: TableReader, previews: Path
) -> ShownExperiment:
    """What is shown of an experiment whose tables are written, and whose previews are drawn."""
    summary, layout, folder_link = tables.summary, entry.layout, quote(entry.name)
    plots = plots_to_show(summary, layout)
    figures = [_embed(plot, entry, tables, previews) for plot in plots if plot.type != "diagram"]
    diagrams = [_embed(plot, entry, tables, previews) for plot in plots if plot.type == "diagram"]
    disagreements = disagreement_sentences(summary, layout)
    shown = {note for figure in figures for note in figure.notes}.union(disagreements)
    names = PointNames(summary, layout)
    return ShownExperiment(
        entry,
        anchor,
        shown_claims(tables, entry.claims, names),
        figures=figures,
        diagrams=diagrams,
        table=table_of(tables, entry, names),
        notes=[note for note in note_sentences(summary, layout) if note not in shown],
        disagreements=disagreements,
        files=[(table, f"{folder_link}/{table}") for table in tables.manifest.tables],
        networks=tables.manifest.networks,
    )
