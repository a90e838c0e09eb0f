"""The report: one page that holds its own figures and needs no network."""

import base64
import platform
from collections import Counter
from collections.abc import Callable
from importlib import metadata
from pathlib import Path
from typing import Any
from urllib.parse import quote

import jinja2
import numpy as np
import pandas as pd

from epiflow import __version__
from epiflow.figures.style import shown
from epiflow.figures.tables import Tables
from epiflow.report.contents import Contents, Section
from epiflow.study.columns import COLUMNS, theory_column
from epiflow.study.plots import Plot

_PACKAGES = ("snakemake", "numpy", "numba", "scipy", "pandas", "matplotlib", "networkx")
_MOST_ROWS = 24
_SIGNS = {"equals": "=", "above": ">", "below": "<", "at_least": "≥", "at_most": "≤"}
_ALSO_SHOWN = {"final_size": "outbreak_probability"}
_PLOT_WORDS = {
    "runs": "Final size of single runs",
    "time_course": "Time course",
    "survival": "Survival of the infection",
    "nodes": "Each node's probability of infection",
}


def _number(value: Any) -> str:
    if isinstance(value, str | bool | np.bool_):
        return str(value)
    if pd.isna(value):
        return "–"
    return f"{value:,.0f}" if abs(value) >= 1e4 else f"{value:.4g}"


def _interval(low: Any, high: Any) -> str:
    return "" if pd.isna(low) and pd.isna(high) else f"[{_number(low)}, {_number(high)}]"


def _claims(tables: Tables) -> list[dict[str, Any]]:
    rows = tables.read("claims").to_dict("records") if tables.has("claims") else []
    return [
        row
        | {
            "source": "" if pd.isna(row["source"]) else row["source"],
            "measure": COLUMNS[row["measure"]]
            + (" (theory)" if row["measure"].startswith("theory_") else ""),
            "expected": f"{_SIGNS[row['relation']]} {_number(row['expected'])}",
            "tolerance": f"tolerance {row['tolerance']:g}" if row["tolerance"] else "",
            "measured": _number(row["measured"]),
            "interval": _interval(row["measured_low"], row["measured_high"]),
            "at": ("" if row["points"] == 1 else f"worst of {row['points']} points: ")
            + ("" if pd.isna(row["worst_point"]) else row["worst_point"]),
        }
        for row in rows
    ]


def _comparison(tables: Tables, section: Section) -> dict[str, Any]:
    """Simulation beside theory, at up to 24 evenly spaced grid points."""
    summary = tables.summary
    measures = [plot.measure for plot in section.layout.plots if plot.measure]
    measures = (
        measures
        or ["final_size", "metastable_density", "theory_final_size"][: 2 + (not section.runs)]
    )
    measures += [_ALSO_SHOWN[name] for name in measures if name in _ALSO_SHOWN]
    names = [name for measure in measures for name in (measure, theory_column(measure))]
    names = [
        name for name in dict.fromkeys(names) if name in summary and summary[name].notna().any()
    ]
    picks = np.linspace(0, len(summary) - 1, min(len(summary), _MOST_ROWS)).round().astype(int)
    headings = [(section.layout.labels[key], "") for key in section.layout.axes]
    headings += [
        (
            COLUMNS[name],
            f"theory: {tables.kind(name)}" if name.startswith("theory_") else "simulated",
        )
        for name in names
    ]
    rows = [
        [("" if pd.isna(row[key]) else shown(row[key]), "") for key in section.layout.axes]
        + [
            (_number(row[name]), _interval(row.get(f"{name}_low"), row.get(f"{name}_high")))
            for name in names
        ]
        for row in summary.iloc[picks].to_dict("records")
    ]
    theory = tables.manifest.theory
    methods = [
        f"{COLUMNS.get(name, 'Time course')}: {kind} ({'; '.join(used)})"
        for name in (*names, "theory_time_course")
        for kind, used in theory.get(name, {}).items()
    ]
    notes = Counter(
        part
        for column in ("note", "theory_note")
        for text in summary[column].dropna()
        for part in text.split("; ")
    )
    remarks = [
        f"At {count} of {len(summary)} grid points: {text}." for text, count in notes.most_common(6)
    ]
    return {
        "headings": headings,
        "rows": rows,
        "points": len(summary),
        "methods": methods,
        "remarks": remarks,
    }


def _figure(plot: Plot, previews: Path, link: str) -> dict[str, Any]:
    image = (previews / f"{plot.name}.png").read_bytes()
    return {
        "data": base64.b64encode(image).decode(),
        "wide": int.from_bytes(image[16:20]) > 850,  # a PNG's width
        "alt": plot.title or _PLOT_WORDS.get(plot.type) or COLUMNS[str(plot.measure)],
        "caption": plot.caption,
        "link": f"{link}/{quote(str(plot.name))}",
    }


def render(
    contents: Contents, root: Path, previews: Callable[[str], Path], failed: dict[str, str]
) -> str:
    """The page for a study whose experiments' folders are under `root`."""
    sections = []
    for number, own in enumerate(contents.sections, 1):
        name, link = own.name, quote(own.name)
        section = vars(own) | {"anchor": f"experiment-{number}", "failure": failed.get(name)}
        if name in failed:
            section["claims"] = [
                {"claim": claim.text, "source": claim.source, "verdict": "not checked"}
                for claim in own.claims
            ]
        else:
            tables = Tables(root / name)
            section |= {
                "claims": _claims(tables),
                "figures": [_figure(plot, previews(name), link) for plot in own.layout.plots],
                "comparison": _comparison(tables, own),
                "tables": [(table, f"{link}/{table}") for table in tables.manifest.tables],
                "networks": tables.manifest.networks,
            }
        sections.append(section)
    claims = [claim | {"section": section} for section in sections for claim in section["claims"]]
    environment = jinja2.Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
    template = environment.from_string(
        Path(__file__).with_name("page.html.j2").read_text(encoding="utf-8")
    )
    versions = {"epiflow": __version__, "Python": platform.python_version()}
    return template.render(
        title=contents.title,
        seed=contents.seed,
        checksums=contents.files,
        sections=sections,
        claims=sorted(claims, key=lambda claim: claim["verdict"] == "holds"),
        verdicts=Counter(claim["verdict"] for claim in claims),
        versions=versions | {package: metadata.version(package) for package in _PACKAGES},
    )
