"""Reading a network file of any supported format."""

import os
import re
from typing import Any

from epiflow.errors import InputError
from epiflow.networks.formats.archive import read_text
from epiflow.networks.formats.cells import split_cells
from epiflow.networks.formats.layout import find_layout
from epiflow.networks.formats.tables import listed_edges, looks_like_matrix, matrix_edges
from epiflow.networks.graph import Network
from epiflow.networks.simple import Listed, simplify
from epiflow.scenario.files import File

_SIGNS = {
    "matrix_market": r"(?i)\A\s*%+\s*MatrixMarket",
    "graphml": r"<graphml[\s>]",
    "pajek": r"(?im)^[ \t]*\*vertices[ \t]+\d",
    "gml": r'(?m)^[^"#\n,;]*\bgraph\s*\[',
}


def _detect(text: str, name: str) -> str | None:
    head = text[:65536]
    for kind, sign in _SIGNS.items():
        if re.search(sign, head):
            return kind
    if re.match(r"""\s*(<[?!]|<(html|gexf)|\{\s*"|\[\s*[\[{]|(strict )?(di)?graph\b.*\{)""", head):
        raise InputError(
            f"{name}: is a web page, or XML, JSON or DOT that is not read; "
            "export the network as an edge list or GraphML"
        )
    return None


def _listed(spec: File, notes: list[str]) -> Listed:
    name = str(spec.path)
    text = read_text(spec.path, spec.encoding, notes)
    kind = spec.format or _detect(text, name)
    if kind in _SIGNS:
        from epiflow.networks.formats import structured

        notes.append(f"format {kind}")
        listed: Listed = getattr(structured, f"read_{kind}")(text, name, notes)
        return listed
    cells = split_cells(text, name)
    del text
    if kind == "adjacency_matrix" or (not kind and not spec.columns and looks_like_matrix(cells)):
        return matrix_edges(cells, notes)
    return listed_edges(find_layout(cells, spec, notes), notes)


def load(spec: File) -> Network:
    """The network of a `file` block."""
    notes: list[str] = []
    return simplify(str(spec.path), _listed(spec, notes), notes)


def read_network(
    path: str | os.PathLike[str],
    format: str | None = None,
    columns: Any = None,
    *,
    header: bool | None = None,
    encoding: str | None = None,
) -> Network:
    """Read a network file as a simple undirected graph; `.notes` says what was dropped or merged.

    The arguments are the keys of a `file` network, and are detected when left out.
    """
    keys: dict[str, Any] = {"format": format, "columns": columns, "header": header}
    return load(File(path=path, encoding=encoding, **keys))
