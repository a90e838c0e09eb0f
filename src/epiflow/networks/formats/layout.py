"""Working out which rows of a table are data, and which column holds what."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow.compute as pc

from epiflow.errors import InputError
from epiflow.networks.formats.cells import DELIMITERS, NUMBER, SPACES, Cells, flags, matches
from epiflow.scenario.files import Table, role_of

DATE = r"\d{1,4}[-/.]\d{1,2}[-/.]\d{1,4}([ T].*)?"
_TOP = 30
_SAMPLE = 200_000
_PAIRS = (
    ("ego", "alter"),
    ("sender", "receiver"),
    ("sender", "recipient"),
    ("head", "tail"),
    ("origin", "destination"),
    ("start", "end"),
    ("parent", "child"),
    ("src", "dest"),
    ("infector", "infectee"),
    ("source", "destination"),
    ("source", "dest"),
)
_ENDINGS = (("1", "2"), ("a", "b"), ("i", "j"), ("x", "y"), ("from", "to"), ("source", "target"))
_HOW = "such as `columns: [source, target, weight]` or `columns: [time, source, target]`"


@dataclass(frozen=True)
class Layout:
    """The data rows, and the column of each role."""

    cells: Cells
    roles: dict[str, int]

    def column(self, role: str) -> Any:
        """The cells of a role."""
        return self.cells.columns[self.roles[role]]


def konect_kind(cells: Cells) -> str | None:
    """`sym`, `asym` or `bip`, if the file opens as KONECT's do."""
    found = re.match(r"% *(sym|asym|bip) ", cells.comments[0]) if cells.comments else None
    return found[1] if found else None


def _all(column: Any, pattern: str) -> bool:
    sample = column[:_SAMPLE]
    return bool(matches(sample, f"{pattern}|").all() and matches(sample, pattern).any())


def _overlap(one: Any, other: Any) -> float:
    first, second = (set(pc.unique(cells[:_SAMPLE]).to_pylist()) - {""} for cells in (one, other))
    return len(first & second) / max(len(first | second), 1)


def _named_roles(names: list[str]) -> dict[str, int]:
    """The roles that a header gives away; empty unless both ends are among them."""
    plain = ["".join(filter(str.isalnum, name.lower())) for name in names]
    roles: dict[str, int] = {}
    # `weight` itself outranks its synonyms, wherever they stand.
    for place in sorted(range(len(names)), key=lambda k: plain[k] != role_of(names[k])):
        if role := role_of(names[place]):
            roles.setdefault(role, place)
    pairs = list(_PAIRS)
    for name in plain:
        for one, other in _ENDINGS:
            if name.endswith(one) and len(stem := name.removesuffix(one)) > 1:
                pairs.append((name, stem + other))
            if len(one) > 1 and name.startswith(one):
                pairs.append((name, other + name.removeprefix(one)))
    for one, other in pairs:
        if not {"source", "target"} <= roles.keys() and one in plain and other in plain:
            roles["source"], roles["target"] = plain.index(one), plain.index(other)
    return roles if {"source", "target"} <= roles.keys() else {}


def _recurs(cells: Cells, index: int, places: list[int]) -> bool:
    """Whether a row's cells appear again in those columns, other than as a copy of the row."""
    row, rest = cells.row(index), cells.after(index + 1)
    hits = [flags(pc.is_in(rest.columns[k], _strings([row[j] for j in places]))) for k in places]
    copies = np.all([flags(pc.equal(rest.columns[k], row[k])) for k in places], axis=0)
    return bool((np.any(hits, axis=0) & ~copies).any())


def _strings(values: list[str]) -> Any:
    return pc.cast(values, "string")


def _wanted_names(spec: Table) -> set[str]:
    given = spec.columns.model_dump().values() if spec.columns else ()
    return {name.casefold() for name in given if isinstance(name, str)}


def _is_header(cells: Cells, index: int, spec: Table) -> bool:
    row = cells.row(index)
    if wanted := _wanted_names(spec):
        return wanted <= {name.casefold() for name in row}
    if roles := _named_roles(row):
        ends = [roles["source"], roles["target"]]
        beside_number = any(re.fullmatch(NUMBER, cell) for cell in row)
        obvious = row[ends[0]].lower() in ("source", "from") and not beside_number
        return obvious or not (beside_number or _recurs(cells, index, ends))
    return False


def _looks_like_words_over_numbers(cells: Cells) -> bool:
    row, rest = cells.row(0), cells.after(1)
    if not len(rest) or any(re.fullmatch(f"{NUMBER}|{DATE}", cell) for cell in row):
        return False
    pairs = zip(row, rest.columns, strict=True)
    return any(name and _all(column, f"{NUMBER}|{DATE}") for name, column in pairs)


def count_titles(cells: Cells) -> int:
    """How many rows at the top hold a single cell of text."""
    for index in range(min(_TOP, len(cells) - 1)):
        filled = [cell for cell in cells.row(index) if cell]
        if len(filled) > 1 and filled[0] != "sep=" or re.fullmatch(NUMBER, filled[0]):
            return index
    return min(_TOP, len(cells) - 1)


def _count_preamble(cells: Cells, spec: Table) -> tuple[int, bool]:
    """How many rows come before the data, and whether the last of them is a header."""
    titles = count_titles(cells)
    if spec.header is False:
        return titles, False
    for index in range(titles, min(_TOP, len(cells))):
        sure = {"source", "target"} <= {cell.lower() for cell in cells.row(index)}
        if (index == titles or sure or _wanted_names(spec)) and _is_header(cells, index, spec):
            return index + 1, True
    if wanted := _wanted_names(spec):
        raise cells.error(
            titles,
            f"the header has no columns {sorted(wanted)}, but {cells.row(titles)}; fix `columns`",
        )
    if spec.header:
        return titles + 1, True
    # Lines of prose above rows of numbers.
    for index in range(titles, min(_TOP, len(cells) - 1)):
        if _is_header(cells, index, spec):
            return index + 1, True
        row, rest = cells.row(index), cells.after(index + 1)
        if _looks_like_words_over_numbers(cells.after(index)) and not _recurs(cells, index, [0, 1]):
            return index + 1, cells.widths[index] >= rest.widths[0]
        prose = cells.delimiter == SPACES and cells.widths[index] > rest.widths[-1]
        if not prose or re.fullmatch(NUMBER, row[0]) or _recurs(cells, index, [0, 1]):
            return index, False
    return titles, False


def _comment_header(cells: Cells) -> list[str]:
    """A header written as the last comment, as in `# source target weight`."""
    line = cells.comments[-1].lstrip("#%/ ") if cells.comments else ""
    names = re.split(r"\s*[,;\t]\s*|\s+", line)
    return names if len(names) == cells.widths[0] and _named_roles(names) else []


def _guess_edge_roles(cells: Cells, places: list[int], named: bool) -> dict[str, int] | None:
    roles = {"source": places[0], "target": places[1]}
    if len(places) == 2:
        return roles
    if len(places) > 5 and not named:  # a list of neighbours, or part of a matrix
        return None
    first, second, third = (cells.columns[place] for place in places[:3])
    if _all(third, NUMBER):
        plainly_weights = _all(first, r"\d+") and _all(second, r"\d+") and not _all(third, r"\d+")
        if _all(first, DATE) or (_all(second, NUMBER) and not plainly_weights):
            return None
        return roles if named else roles | {"weight": places[2]}
    return None if _all(first, DATE) or _overlap(third, first) or _overlap(third, second) else roles


def _guess_contact_roles(cells: Cells, places: list[int]) -> dict[str, int] | None:
    """`t i j` or `i j t`, if just one of the two has columns that behave like nodes."""
    if len(places) < 3:
        return None
    a, b, c = places[:3]
    more_numbers = any(_all(cells.columns[k], f"{NUMBER}|{DATE}") for k in places[3:])
    fits = []
    for time, source, target, third in ((a, b, c, b), (c, a, b, b)):
        when, one, other = (cells.columns[k] for k in (time, source, target))
        shared = _overlap(one, other)
        by_values = shared >= 0.25 and shared > _overlap(when, cells.columns[third])
        by_kind = _all(when, DATE) or not (_all(one, NUMBER) or _all(other, NUMBER))
        nodes = by_kind or (by_values and not flags(pc.equal(one, other)).any())
        if nodes and _all(when, f"{NUMBER}|{DATE}") and not (time == c and more_numbers):
            fits.append({"time": time, "source": source, "target": target})
    return fits[0] if len(fits) == 1 else None


def _given_roles(cells: Cells, spec: Table, names: list[str]) -> dict[str, int]:
    assert spec.columns is not None
    roles = {}
    for role, column in spec.columns.model_dump(exclude_none=True).items():
        if isinstance(column, str):
            if column.casefold() not in (folded := [name.casefold() for name in names]):
                raise cells.error(0, f"no header names {column!r}; give `columns` as positions")
            column = folded.index(column.casefold()) + 1
        if column > len(cells.columns):
            raise cells.error(
                0, f"has {len(cells.columns)} columns, so no column {column}; fix `columns`"
            )
        roles[role] = column - 1
    return roles


def _usual_width(cells: Cells, names: list[str]) -> int:
    return len(names) or int(np.bincount(cells.widths).argmax())


def _find_roles(cells: Cells, spec: Table, names: list[str], timed: bool) -> dict[str, int]:
    if spec.columns:
        return _given_roles(cells, spec, names)
    roles = _named_roles(names)
    if not roles and konect_kind(cells):
        roles = dict(
            zip(("source", "target", "weight", "time"), range(cells.widths[0]), strict=False)
        )
    if roles and (not timed or "time" in roles):
        return roles
    known = {
        role: k for k, name in enumerate(names) if (role := role_of(name)) in ("weight", "time")
    }
    places = [
        place
        for place, column in enumerate(cells.columns[: max(_usual_width(cells, names), 2)])
        if flags(pc.not_equal(column, "")).any() and (timed or place not in known.values())
    ]
    if len(places) < 2:
        raise cells.error(
            0, "has one column, but an edge needs two nodes; separate them by a comma, tab or space"
        )
    guess = _guess_contact_roles(cells, places) if timed else None
    if not timed and (guess := _guess_edge_roles(cells, places, bool(names))):
        guess |= known
    if guess is None:
        raise cells.error(
            0,
            f"cannot tell what the columns of {cells.row(0)[:6]} are: they could be `i j weight`, "
            f"`t i j` or `i j t`. Say which with `columns`, {_HOW}"
            + ("" if timed else "; for a matrix, set `format: adjacency_matrix`"),
        )
    return guess


def _check_rows(layout: Layout, spec: Table, names: list[str]) -> None:
    cells = layout.cells
    for role in layout.roles.keys() - {"weight"}:
        if (missing := flags(pc.equal(layout.column(role), ""))).any():
            raise cells.error(
                int(missing.argmax()),
                f"has no {role}; complete or delete the row (join an isolated node to itself)",
            )
    usual = _usual_width(cells, names)
    odd = cells.widths != usual if cells.delimiter == SPACES else cells.widths > usual
    if odd.any() and not spec.columns:
        index = int(odd.argmax())
        raise cells.error(
            index,
            f"has {cells.widths[index]} cells where others have {usual}; quote names that hold "
            f"{DELIMITERS[cells.delimiter]}, or ignore extra cells with `columns`, {_HOW}",
        )


def _check_first_row(layout: Layout, notes: list[str]) -> None:
    """An unknown header would pass for an edge whose two nodes appear nowhere else."""
    cells, ends = layout.cells, [layout.roles["source"], layout.roles["target"]]
    first = [cells.row(0)[place] for place in ends]
    numbers = all(re.fullmatch(NUMBER, cell) for cell in first)
    if len(cells) < 2 or numbers == _all(cells.columns[ends[0]][1:], NUMBER) is True:
        return
    if _recurs(cells, 0, ends):
        return
    nodes = len(pc.unique(cells.columns[ends[0]])) + len(pc.unique(cells.columns[ends[1]]))
    doubt = f"{first[0]!r} and {first[1]!r} appear nowhere else, so they may be a header"
    if len(cells) >= 10 and nodes < 1.5 * len(cells):
        raise cells.error(0, f"{doubt}; settle it with `header: true` or `header: false`")
    notes.append(f"the first row was read as an edge, but {doubt}; if so set `header: true`")


def find_layout(cells: Cells, spec: Table, notes: list[str], timed: bool = False) -> Layout:
    """Separate the data from what stands above it, and give each role its column."""
    if len(cells.columns) < 2:
        _find_roles(cells, spec.model_copy(update={"columns": None}), [], timed)
    skipped, has_header = _count_preamble(cells, spec)
    if skipped >= len(cells):
        raise InputError(f"{cells.name}: holds a header but no edges; check the file")
    names = cells.row(skipped - 1)[: cells.widths[skipped - 1]] if has_header else []
    if skipped > has_header:
        notes.append(f"skipped a title, up to line {cells.lines[skipped - has_header - 1]}")
    cells = cells.after(skipped)
    if names and (cells.widths == len(names) + 1).all() and _counts_rows(cells.columns[0]):
        names = ["", *names]  # R writes row names without a heading
    if names:
        copies = np.all(
            [flags(pc.equal(c, n)) for c, n in zip(cells.columns, names, strict=False)], axis=0
        )
        if copies.any():
            notes.append(f"skipped {copies.sum()} repeat(s) of the header")
            cells = cells.select(~copies)
    names = names or _comment_header(cells)
    layout = Layout(cells, _find_roles(cells, spec, names, timed))
    _check_rows(layout, spec, names)
    if not names and spec.header is None and not timed:
        _check_first_row(layout, notes)
    used = ", ".join(
        f"{role} = column {place + 1}" + (f" ({names[place]})" if place < len(names) else "")
        for role, place in sorted(layout.roles.items(), key=lambda item: item[1])
    )
    notes.append(f"{len(cells):,} rows split at {DELIMITERS[cells.delimiter]}: {used}")
    return layout


def _counts_rows(column: Any) -> bool:
    return _all(column, r"\d+") and len(pc.unique(column)) == len(column)
