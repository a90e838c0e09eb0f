"""Edge lists and adjacency matrices."""

import re
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from epiflow.errors import InputError
from epiflow.networks.formats.cells import NUMBER, Cells, flags, matches
from epiflow.networks.formats.layout import Layout, count_titles, konect_kind
from epiflow.networks.simple import Listed, check_size, matrix_listed
from epiflow.scenario.files import role_of

_ZERO = r"[-+]?(0+[.,]?0*|[.,]0+)([eE][-+]?\d+)?"
_ABSENT = f"{_ZERO}|(?i:false)|"


def _declared_nodes(layout: Layout, notes: list[str]) -> list[str]:
    """The nodes that KONECT's second line counts. SNAP's and KONECT's row counts are checked."""
    cells = layout.cells
    konect = re.fullmatch(r"% *(\d+) (\d+) (\d+)", "".join(cells.comments[1:2]))
    snap = re.search(r"Nodes: \d+\s+Edges: (\d+)", "\n".join(cells.comments))
    if (stated := konect or snap) and len(cells) < int(stated[1]):
        notes.append(f"the file announces {int(stated[1]):,} edges but has fewer: is it cut off?")
    if konect and konect_kind(cells) in ("sym", "asym"):
        check_size(cells.name, int(konect[2]), 0)
        return [str(label) for label in range(1, int(konect[2]) + 1)]
    return []


def _note_near_twins(names: Any, notes: list[str]) -> None:
    """Labels are kept as written, but `Ann` beside `ann.` is more often a slip than two nodes."""
    words = names.filter(pc.invert(pc.ascii_is_decimal(names)))
    plain = pc.utf8_trim(pc.utf8_lower(pc.utf8_normalize(words, "NFKC")), ".,;:' ")
    counts = pc.value_counts(plain)
    if len(repeated := counts.field("values").filter(pc.greater(counts.field("counts"), 1))):
        one, other = words.filter(pc.equal(plain, repeated[0]))[:2].to_pylist()
        notes.append(
            f"kept apart {len(repeated):,} set(s) of labels that differ only in case, width or "
            f"end punctuation, such as {one!r} and {other!r}"
        )


def _number_labels(cells: Any) -> tuple[Any, Any]:
    """The distinct labels, shortest first, and each cell's place among them."""
    coded = cells.dictionary_encode()
    names = coded.chunks[-1].dictionary
    by = pa.table({"length": pc.binary_length(names), "name": names})
    order = pc.sort_indices(by, [("length", "ascending"), ("name", "ascending")]).to_numpy()
    rank = np.empty(len(order), dtype=np.int32)
    rank[order] = np.arange(len(order))
    codes = np.concatenate([rank[chunk.indices.to_numpy()] for chunk in coded.chunks])
    return names.take(order), codes


def _number_integers(cells: Any) -> tuple[Any, Any] | None:
    """The same without hashing, if every label is a small integer written plainly."""
    lengths = pc.binary_length(cells)
    if pc.max(lengths).as_py() > 9 or not pc.all(pc.ascii_is_decimal(cells)).as_py():
        return None
    if pc.any(pc.and_(pc.starts_with(cells, "0"), pc.greater(lengths, 1))).as_py():
        return None
    values = pc.cast(cells, "int32").to_numpy()
    if values.max() > 2 * len(values):
        return None
    present = np.zeros(values.max() + 1, dtype=bool)
    present[values] = True
    rank = np.cumsum(present, dtype=np.int32) - 1
    return pc.cast(np.flatnonzero(present), "string"), rank[values]


def listed_edges(layout: Layout, notes: list[str]) -> Listed:
    """The rows of an edge list. Nodes are numbered in the order of their labels, shortest first,
    so the order of the rows does not matter."""
    ends = [layout.column("source"), layout.column("target")]
    if konect_kind(layout.cells) == "bip":
        notes.append("bipartite, so the two columns' nodes are labelled `left 1`, `right 1`, ...")
        sides = zip(("left", "right"), ends, strict=True)
        ends = [pc.binary_join_element_wise(side, column, " ") for side, column in sides]
    declared = pa.array(_declared_nodes(layout, notes), pa.string())
    cells = pa.chunked_array([*ends[0].chunks, *ends[1].chunks, declared])
    names, codes = _number_integers(cells) or _number_labels(cells)
    rows = len(layout.cells)
    zero = matches(layout.column("weight"), _ZERO) if "weight" in layout.roles else None
    directed = konect_kind(layout.cells) == "asym" or any(
        column[0].as_py().lower() == "directed" for column in layout.cells.columns[2:]
    )
    labels = tuple(names.to_pylist())
    _note_near_twins(names, notes)
    return Listed(labels, codes[:rows], codes[rows : 2 * rows], zero, directed)


def _is_entry(column: Any) -> Any:
    return matches(column, f"{NUMBER}|(?i:true|false)|")


def _matrix_parts(cells: Cells) -> tuple[Cells, list[Any], list[str], list[str]] | None:
    """The rows, the columns of entries, and the row and column names, if the table is square."""
    cells = cells.after(count_titles(cells))
    if len(cells) > len(cells.columns) + 1:
        return None
    columns = [column for column in cells.columns if flags(pc.not_equal(column, "")).any()]
    top, body = [column[0].as_py() for column in columns], cells.after(1)
    side = columns[0][1:].to_pylist()
    below = [column[1:] for column in columns]
    if len(columns) == len(cells):
        across = top[:-1] if top[0] and not top[-1] else top[1:]
        numbers = all(re.fullmatch(NUMBER, name) for name in top)
        if not numbers or (set(across) == set(side) and len(set(side)) == len(side) > 2):
            return body, below[1:], side, across
        return cells, columns, [], []
    if len(columns) == len(cells) - 1:
        return body, below, top, top
    if len(columns) == len(cells) + 1:
        side = columns[0].to_pylist()
        return cells, columns[1:], side, side
    return None


def looks_like_matrix(cells: Cells) -> bool:
    """Whether a table is plainly an adjacency matrix."""
    if not (parts := _matrix_parts(cells)):
        return False
    _, columns, side, across = parts
    if len(columns) < 2 or {"source", "target"} <= set(map(role_of, across)):
        return False
    if side is not across and side:
        # A large square of numbers is one even if its names disagree, which is then the error.
        numbers = len(columns) > 4 and all(_is_entry(column).all() for column in columns)
        return numbers or (set(side) == set(across) and len(set(side)) == len(side))
    if len(columns) < 3 or not all(_is_entry(column).all() for column in columns):
        return False
    return all(matches(columns[k][k : k + 1], _ABSENT)[0] for k in range(len(columns))) or all(
        matches(column, r"[01](\.0*)?").all() for column in columns
    )


def matrix_edges(cells: Cells, notes: list[str]) -> Listed:
    """The entries of an adjacency matrix that are not 0 or empty."""
    if not (parts := _matrix_parts(cells)):
        raise InputError(
            f"{cells.name}: {len(cells)} rows and {len(cells.columns)} columns are not a square "
            "matrix; complete it, or remove `format`"
        )
    body, columns, side, across = parts
    n = len(columns)
    if set(side) != set(across):
        by_case = {name.casefold(): name for name in side}
        across = [by_case.get(name.casefold(), name) for name in across]
    if len(set(side)) < len(side) or set(side) != set(across):
        odd = next((k for k, name in enumerate(side) if name not in across or name in side[:k]), 0)
        raise body.error(
            odd, f"rows and columns must have the same names, each once; correct {side[odd]!r}"
        )
    row_of = {name: row for row, name in enumerate(side)}
    sources, targets, weighted = [], [], False
    for place, column in enumerate(columns):
        node = row_of[across[place]] if side else place
        valid = _is_entry(column)
        present = valid & ~matches(column, _ABSENT)
        if not (valid | (np.arange(n) == node)).all():
            row = int(np.flatnonzero(~valid & (np.arange(n) != node))[0])
            raise body.error(row, f"{column[row].as_py()!r} is not a number; write 0 for no edge")
        weighted |= not matches(column.filter(present), r"1([.,]0*)?|(?i:true)").all()
        sources.append(np.flatnonzero(present))
        targets.append(np.full(len(sources[-1]), node))
    notes.append(f"an adjacency matrix of {n} rows" + ("" if side else ", labelled from 0"))
    return matrix_listed(
        tuple(side or map(str, range(n))),
        np.concatenate(sources),
        np.concatenate(targets),
        np.zeros(sum(map(len, sources)), dtype=bool) if weighted else None,
    )
