"""The report: one page that holds its own figures and needs no network."""

import base64
import platform
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from importlib import metadata
from pathlib import Path
from urllib.parse import quote

import jinja2
import numpy as np
import pandas as pd

from epiflow import __version__
from epiflow.analysis.manifest import NetworkRead
from epiflow.figures.captions import caption_notes, plots_to_show, remarks, unclear_share
from epiflow.figures.style import shown
from epiflow.figures.tables import Tables
from epiflow.report.cells import Cell, interval, number
from epiflow.report.claims import ShownClaim, shown_claims
from epiflow.report.contents import Contents, Section
from epiflow.study.columns import COLUMNS, column_label, theory_column
from epiflow.study.plots import Plot

_PACKAGES = ("snakemake", "numpy", "numba", "scipy", "pandas", "matplotlib", "networkx")
_MOST_ROWS = 24
_ALSO_SHOWN = {"final_size": "outbreak_probability"}
_PLOT_WORDS = {
    "runs": "Final size of single runs",
    "time_course": "Time course",
    "survival": "Survival of the infection",
    "groups": "Fraction ever infected in each group",
    "nodes": "Each node's probability of infection",
}


@dataclass(frozen=True)
class _Table:
    """Simulation beside theory, at up to 24 evenly spaced grid points."""

    headings: list[Cell]
    rows: list[list[Cell]]
    points: int
    methods: list[str]


@dataclass(frozen=True)
class _Picture:
    data: str
    wide: bool
    alt: str
    caption: str
    notes: list[str]
    link: str


@dataclass(frozen=True)
class _Part:
    """A section with its results."""

    section: Section
    anchor: str
    claims: list[ShownClaim]
    failure: str | None = None
    figures: list[_Picture] = field(default_factory=list)
    table: _Table | None = None
    notes: list[str] = field(default_factory=list)
    """Those that no figure shows."""
    files: list[tuple[str, str]] = field(default_factory=list)
    networks: list[NetworkRead] = field(default_factory=list)


def _columns(summary: pd.DataFrame, section: Section) -> list[str]:
    measures = [plot.measure for plot in section.layout.plots if plot.measure]
    if not measures:
        measures = ["final_size", "metastable_density"]
        measures += [] if section.runs else ["theory_final_size"]
    measures += [_ALSO_SHOWN[name] for name in measures if name in _ALSO_SHOWN]
    if "outbreak_probability" in measures and (share := unclear_share(summary)):
        measures.insert(0 if share > 0.5 else len(measures), "mean_size")
    measures += [name for name in section.costs if name.startswith(("active_time_", "moved_"))]
    names = dict.fromkeys(
        name for measure in measures for name in (measure, theory_column(measure))
    )
    return [name for name in names if name in summary and summary[name].notna().any()]


def _table(tables: Tables, section: Section) -> _Table:
    summary, layout = tables.summary, section.layout
    names = _columns(summary, section)
    picks = np.linspace(0, len(summary) - 1, min(len(summary), _MOST_ROWS)).round().astype(int)
    headings = [Cell(layout.labels[key]) for key in layout.axes]
    for name in names:
        origin = f"theory: {tables.kind(name)}" if name.startswith("theory_") else "simulated"
        headings.append(Cell(column_label(name), origin))
    rows = [
        [Cell("" if pd.isna(row[key]) else shown(row[key])) for key in layout.axes]
        + [Cell(number(row[x]), interval(row.get(f"{x}_low"), row.get(f"{x}_high"))) for x in names]
        for row in summary.iloc[picks].to_dict("records")
    ]
    methods = [
        f"{COLUMNS.get(name, 'Time course')}: {kind} ({'; '.join(used)})"
        for name in (*names, "theory_time_course")
        for kind, used in tables.manifest.theory.get(name, {}).items()
    ]
    return _Table(headings, rows, len(summary), methods)


def _picture(plot: Plot, notes: list[str], previews: Path, link: str) -> _Picture:
    image = (previews / f"{plot.name}.png").read_bytes()
    return _Picture(
        data=base64.b64encode(image).decode(),
        wide=int.from_bytes(image[16:20]) > 850,  # a PNG's width
        alt=plot.title or _PLOT_WORDS.get(plot.type) or column_label(str(plot.measure)),
        caption=plot.caption,
        notes=notes,
        link=f"{link}/{quote(str(plot.name))}",
    )


def _finished(section: Section, anchor: str, tables: Tables, previews: Path) -> _Part:
    summary, layout, link = tables.summary, section.layout, quote(section.name)
    figures = [
        _picture(plot, caption_notes(summary, layout, plot), previews, link)
        for plot in plots_to_show(summary, layout)
    ]
    captioned = {note for figure in figures for note in figure.notes}
    return _Part(
        section,
        anchor,
        shown_claims(tables),
        figures=figures,
        table=_table(tables, section),
        notes=[note for note in remarks(summary, layout) if note not in captioned],
        files=[(table, f"{link}/{table}") for table in tables.manifest.tables],
        networks=tables.manifest.networks,
    )


def render(
    contents: Contents, root: Path, previews: Callable[[str], Path], failed: dict[str, str]
) -> str:
    """The page for a study whose experiments' folders are under `root`."""
    parts = []
    for place, section in enumerate(contents.sections, 1):
        name, anchor = section.name, f"experiment-{place}"
        if name in failed:
            unchecked = [ShownClaim(claim.text, claim.source) for claim in section.claims]
            parts.append(_Part(section, anchor, unchecked, failed[name]))
        else:
            parts.append(_finished(section, anchor, Tables(root / name), previews(name)))
    claims = [(claim, part.anchor) for part in parts for claim in part.claims]
    environment = jinja2.Environment(
        autoescape=True, trim_blocks=True, lstrip_blocks=True, undefined=jinja2.StrictUndefined
    )
    template = environment.from_string(
        Path(__file__).with_name("page.html.j2").read_text(encoding="utf-8")
    )
    versions = {"epiflow": __version__, "Python": platform.python_version()}
    return template.render(
        title=contents.title,
        seed=contents.seed,
        checksums=contents.files,
        parts=parts,
        claims=sorted(claims, key=lambda each: each[0].verdict == "holds"),
        verdicts=Counter(claim.verdict for claim, _ in claims),
        versions=versions | {package: metadata.version(package) for package in _PACKAGES},
    )
