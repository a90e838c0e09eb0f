"""Matrix Market, GML, GraphML and Pajek."""

import io
import re
import warnings
from xml.etree.ElementTree import ParseError

import networkx
import numpy as np
import scipy.io

from epiflow.errors import InputError
from epiflow.networks.convert import networkx_edges, sparse_edges
from epiflow.networks.simple import Listed, check_size

_MALFORMED = (
    networkx.NetworkXError,
    ParseError,
    ValueError,
    KeyError,
    TypeError,
    AttributeError,
    IndexError,
    OverflowError,
    RecursionError,
)


def _invalid(name: str, kind: str, error: Exception) -> InputError:
    return InputError(
        f"{name}: is not valid {kind} ({str(error)[:200]}); it may be cut off. "
        "Export it again, or set `format`"
    )


def read_matrix_market(text: str, name: str, _notes: list[str]) -> Listed:
    """Nodes are labelled from 1, as in the file."""
    text = re.sub(r"(?i)^\s*%+\s*MatrixMarket", "%%MatrixMarket", text, count=1)
    banner, _, rest = text.partition("\n")
    rest = re.sub(r"(?m)^[ \t]*(%.*)?\n", "", rest.rstrip() + "\n")
    data = f"{banner}\n{rest}".encode()
    try:
        rows, columns, entries = scipy.io.mminfo(io.BytesIO(data))[:3]
        check_size(name, max(rows, columns), entries)
        if entries > len(data):
            raise ValueError(f"it announces {entries:,} entries")
        matrix = scipy.io.mmread(io.BytesIO(data))
    except InputError:
        raise
    except _MALFORMED as error:
        raise _invalid(name, "Matrix Market", error) from None
    return sparse_edges(matrix, name, range(1, rows + 1))


def read_gml(text: str, name: str, notes: list[str]) -> Listed:
    """Nodes take their `label` if all have a distinct one, and otherwise their `id`."""
    text = text.encode("ascii", "xmlcharrefreplace").decode()
    text = re.sub(r"(?m)^\s*multigraph\s+\d", "", text)
    text = re.sub(r'(?m)^([^"#\n]*\bgraph\s*\[)', r"\1 multigraph 1 ", text, count=1)
    try:
        graph = networkx.parse_gml(text, label=None)
    except _MALFORMED as error:
        raise _invalid(name, "GML", error) from None
    labels = [data.get("label") for _, data in graph.nodes(data=True)]
    if None in labels or len(set(map(str, labels))) < len(labels):
        notes.append("nodes are named by `id`, as their labels are missing or repeated")
        labels = list(graph)
    return networkx_edges(graph, tuple(map(str, labels)), ("weight", "value"))


def read_graphml(text: str, name: str, _notes: list[str]) -> Listed:
    """Nodes take their `id`."""
    if "<!ENTITY" in text:
        raise InputError(f"{name}: defines XML entities, which are not read; export it without")
    if len(re.findall(r"<graph[\s>]", text)) > 1:
        raise InputError(f"{name}: holds several or nested graphs; export one flat graph")
    text = re.sub(r"^\s*<\?xml[^>]*\?>", "", text)
    # Direction is dropped anyway, and networkx refuses a mixture.
    text = re.sub(r"""(<edge\b[^>]*?)\sdirected=["']\w+["']""", r"\1", text)
    try:
        with warnings.catch_warnings(action="ignore"):
            graph = networkx.parse_graphml(text, force_multigraph=True)
    except _MALFORMED as error:
        raise _invalid(name, "GraphML", error) from None
    return networkx_edges(graph, tuple(graph), ("weight", "Weight"))


def _pajek_edges(section: str, words: list[str], row: int) -> list[tuple[int, int, float]]:
    if section == "matrix":
        return [(row, k, float(word)) for k, word in enumerate(words, 1) if float(word)]
    if section in ("edgeslist", "arcslist"):
        return [(int(words[0]), abs(int(word)), 1.0) for word in words[1:]]
    weight = float(words[2].replace(",", ".")) if words[2:] and not words[2].isalpha() else 1.0
    return [(int(words[0]), int(words[1]), weight)]


def read_pajek(text: str, name: str, notes: list[str]) -> Listed:
    """Read here because networkx loses unlisted vertices, repeated labels and list sections."""
    n, row, section, directed = 0, 0, "", False
    labels: dict[int, str] = {}
    edges: list[tuple[int, int, float]] = []
    for number, line in enumerate(text.split("\n"), 1):
        words = re.findall(r'"[^"]*"|\S+', line)
        if not words or words[0][0] in "%#":
            continue
        try:
            if words[0][0] == "*":
                section, row = words[0][1:].lower(), 0
                if section in ("partition", "vector", "permutation", "cluster"):
                    break
                if section == "vertices" and not n:
                    n = int(words[1])
                    check_size(name, n, 0)
                elif section not in ("network", "edges", "arcs", "edgeslist", "arcslist", "matrix"):
                    raise ValueError(f"a second or unknown section {words[0]}")
            elif section == "vertices":
                labels[int(words[0])] = words[min(1, len(words) - 1)].strip('"')
            elif section not in ("", "network"):
                row += 1
                new = _pajek_edges(section, words, row)
                if not all(1 <= u <= n and 1 <= v <= n for u, v, _ in new):
                    raise ValueError(f"a vertex outside 1 to {n}")
                edges += new
                directed |= section.startswith("arcs")
        except InputError:
            raise
        except (ValueError, IndexError) as error:
            raise _invalid(f"{name}, line {number}", "Pajek", error) from None
    if not edges and section == "vertices":
        raise _invalid(name, "Pajek", ValueError("no *Edges or *Arcs section"))
    names = tuple(labels.get(k, str(k)) for k in range(1, n + 1)) if labels else range(1, n + 1)
    if labels and len(set(names)) < n:
        notes.append("nodes are named by number, as their labels are repeated")
        names = range(1, n + 1)
    table = np.array(edges).reshape(-1, 3)
    ends = table[:, :2].astype(np.int32) - 1
    zero = table[:, 2] == 0 if (table[:, 2] != 1).any() else None
    return Listed(names, ends[:, 0], ends[:, 1], zero, directed)
