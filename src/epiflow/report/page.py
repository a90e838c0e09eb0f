"""The report: one page that holds its own figures and needs no network."""

import platform
from collections.abc import Callable
from functools import cache
from importlib import metadata
from pathlib import Path

import jinja2

from epiflow import __version__
from epiflow.figures.tables import Tables
from epiflow.report import overview
from epiflow.report.contents import TEMPLATES, Contents
from epiflow.report.extras import player
from epiflow.report.parts import Part, failed_part, finished_part

_PACKAGES = ("snakemake", "numpy", "numba", "scipy", "pandas", "matplotlib", "networkx")


@cache
def _template() -> jinja2.Template:
    sources = {path.name: path.read_text(encoding="utf-8") for path in TEMPLATES}
    environment = jinja2.Environment(
        loader=jinja2.DictLoader(sources),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
        undefined=jinja2.StrictUndefined,
    )
    environment.filters["tally"] = overview.tally
    return environment.get_template("page.html.j2")


def page_of(contents: Contents, parts: list[Part]) -> str:
    """The page that shows these experiments."""
    sections = overview.sections_of(parts)
    ordered = [part for section in sections for part in section.parts]
    versions = {"epiflow": __version__, "Python": platform.python_version()}
    return _template().render(
        title=contents.title,
        seed=contents.seed,
        checksums=contents.files,
        parts=ordered,
        sections=sections,
        doubts=overview.doubts(ordered),
        key_figures=overview.key_figures(sections),
        script=player() if any(x.film for part in parts for x in part.figures) else None,
        versions=versions | {package: metadata.version(package) for package in _PACKAGES},
    )


def render(
    contents: Contents, root: Path, previews: Callable[[str], Path], failed: dict[str, str]
) -> str:
    """The page for a study whose experiments' folders are under `root`."""
    parts = []
    for place, entry in enumerate(contents.entries, 1):
        name, anchor = entry.name, f"experiment-{place}"
        if name in failed:
            parts.append(failed_part(entry, anchor, failed[name]))
        else:
            parts.append(finished_part(entry, anchor, Tables(root / name), previews(name)))
    return page_of(contents, parts)
