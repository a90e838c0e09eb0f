"""Splitting delimited text into columns of strings. Nothing is converted, so `007` stays `007`."""

import csv
import io
import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from epiflow.errors import InputError

SPACES = " "
DELIMITERS = {"\t": "tabs", ";": "semicolons", ",": "commas", "|": "bars", SPACES: "spaces"}
NUMBER = r"[-+]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d+)?"

_CHUNK = 2**23
_SAMPLE = 300
_MOST_CELLS = 400_000_000
_QUOTED = re.compile(r'(?<![^\s,;|])"(?:[^"]|"")*"')


@dataclass(frozen=True)
class Cells:
    """The rows that hold anything, as columns. A missing cell is the empty string."""

    name: str
    columns: list[Any]
    lines: NDArray[np.int64]
    """Each row's line in the file."""
    widths: NDArray[np.int64]
    """Each row's number of cells, up to its last filled one."""
    delimiter: str
    comments: list[str]
    """The comment lines at the top of the file."""

    def __len__(self) -> int:
        return len(self.lines)

    def row(self, index: int) -> list[str]:
        """One row's cells."""
        return [column[index].as_py() for column in self.columns]

    def select(self, keep: NDArray[np.bool_]) -> "Cells":
        """Only some rows."""
        columns = [column.filter(keep) for column in self.columns]
        return Cells(
            self.name, columns, self.lines[keep], self.widths[keep], self.delimiter, self.comments
        )

    def after(self, count: int) -> "Cells":
        """Without the first rows."""
        columns = [column[count:] for column in self.columns]
        lines, widths = self.lines[count:], self.widths[count:]
        return Cells(self.name, columns, lines, widths, self.delimiter, self.comments)

    def error(self, index: int, message: str) -> InputError:
        """An error that names a row's line."""
        return InputError(f"{self.name}, line {self.lines[index]}: {message}")


def flags(condition: Any) -> NDArray[np.bool_]:
    """An Arrow condition as a numpy mask."""
    return np.asarray(condition, dtype=bool)


def matches(column: Any, pattern: str) -> NDArray[np.bool_]:
    """Which cells match a pattern from end to end."""
    return flags(pc.match_substring_regex(column, f"^(?:{pattern})$"))


def _comment_pattern(text: str) -> str:
    """A line that starts with # is a comment, unless labels such as #tag are in use."""
    tags = "#" in text and re.search(
        r"(?m)^(?:[^#%\n]|#\w)[^\n#]*?(?:[,;\t] *|(?<=\w) )#\w+[ \t]*(?:$|[,;\t])",
        text[: _CHUNK // 8],
    )
    return r'\s*("?%|//|"?#(\W|$))' if tags else r'\s*(%|//|#|"[#%] )'


def _choose_delimiter(sample: list[str]) -> str:
    bare = [line.strip() for line in _QUOTED.sub("x", "\n".join(sample)).split("\n")]
    bare = [line for line in bare if line.strip(",;|\t ")]
    body = bare[min(len(bare) // 2, 20) :]
    if all(re.fullmatch(r"[^\s,;]+ [^\s,;]+ \{.*\}", line) for line in body):
        return SPACES
    if all(re.fullmatch(rf"[^\s,;]+ +[^\s,;]+( +({NUMBER}|[^\s,;]+))+", line) for line in body):
        return SPACES  # any commas are decimal commas
    for delimiter in "\t;,|":
        if sum(delimiter in line for line in body) > len(body) / 2:
            if delimiter == "\t" and all(re.search(r"[,;] *\t|\t *[,;]", line) for line in body):
                continue  # tabs that only pad commas
            if delimiter == "\t" and any("\t" not in line and " " in line for line in body):
                return SPACES
            return delimiter
    return SPACES


def _prepare(text: str, delimiter: str) -> str:
    if " # " in text or "\t# " in text:
        text = re.sub(r'(?m)^([^"\n#]*[^\s"#,;])[ \t]+# [^\n]*', r"\1", text)
    if delimiter == SPACES and "{" in text:  # the attributes that networkx writes
        text = re.sub(r"(?m) \{.*'weight': (?:np\.\w+\()?([-+.\deE]+).*\}$", r" \1.", text)
        text = re.sub(r"(?m)(\d[.eE][-+\d]*)\.$", r"\1", re.sub(r"(?m) \{.*\}$", " 1.", text))
    if delimiter == SPACES and ":" in text:  # a date and its time of day are one cell
        text = re.sub(r"(\d[-/.]\d{1,2}[-/.]\d{2,4}) (?=\d{1,2}:\d\d)", r"\1T", text)
    return text


def _split_plain(text: str, delimiter: str, comment: str) -> Iterator[tuple[Any, Any]]:
    """Rows and their lines, a chunk at a time. Raises `csv.Error` at a quote that needs care."""
    start, first_line = 0, 1
    while start < len(text):
        end = text.find("\n", start + _CHUNK) % (len(text) + 1)
        chunk = text[start:end]
        lines = pc.split_pattern(pa.array([chunk]), "\n").flatten()
        keep = ~flags(pc.match_substring_regex(lines, f"^{comment}"))
        numbers, lines = first_line + np.flatnonzero(keep), lines.filter(keep)
        if delimiter == SPACES:
            rows = pc.ascii_split_whitespace(pc.utf8_trim_whitespace(lines))
        else:
            rows = pc.split_pattern(lines, delimiter)
        if '"' in chunk:
            cells = pc.utf8_trim_whitespace(rows.values)
            if not matches(cells, '[^"]*|"[^"]*"').all():
                raise csv.Error
            rows = pa.ListArray.from_arrays(rows.offsets, pc.utf8_trim(cells, '"'))
        yield rows, numbers
        start, first_line = end + 1, first_line + len(keep)


def _split_quoted(text: str, delimiter: str, comment: str, name: str) -> Iterator[tuple[Any, Any]]:
    skip = re.compile(comment).match
    lines = ("\n" if skip(line) else line for line in io.StringIO(text))
    if delimiter == SPACES:
        lines = (line.replace("\t", " ").strip() for line in lines)
    else:
        padding = re.compile(rf'" +(?={re.escape(delimiter)}|$)')
        lines = (padding.sub('"', line) for line in lines)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
    done = 0
    try:
        while True:
            rows, numbers = [], []
            for row in islice(reader, 200_000):
                rows.append(row)
                numbers.append(done + 1)
                done = reader.line_num
            if not rows:
                return
            yield pa.array(rows, pa.list_(pa.string())), np.array(numbers)
    except csv.Error as error:
        raise InputError(
            f"{name}, line {done + 1}: a quote is not closed properly ({error}); "
            'close it, and write "" for a quote inside a name'
        ) from None


def _as_columns(name: str, chunks: Iterator[tuple[Any, Any]]) -> tuple[list[Any], Any, Any]:
    parts, lines, widths, total = [], [], [], 0
    for rows, numbers in chunks:
        cells = pa.concat_arrays([pc.utf8_trim_whitespace(rows.values), pa.array([""])])
        offsets = rows.offsets.to_numpy()
        filled = np.flatnonzero(pc.binary_length(cells).to_numpy())
        last = np.concatenate([[-1], filled])[np.searchsorted(filled, offsets[1:])]
        width = last + 1 - offsets[:-1]
        keep = width > 0
        starts, width = offsets[:-1][keep], width[keep]
        parts.append((cells, starts, width))
        lines.append(numbers[keep])
        widths.append(width)
        total += len(width)
    most = max((int(width.max(initial=0)) for width in widths), default=0)
    if not total:
        raise InputError(f"{name}: holds no edges, only comments or nothing; check the file")
    if most * total > _MOST_CELLS or most > 20_000:
        raise InputError(
            f"{name}: {total:,} rows of up to {most:,} cells are past the limit of 20,000 columns "
            f"and {_MOST_CELLS:,} cells; save the network as an edge list"
        )
    columns = [
        pa.chunked_array(
            cells.take(np.where(place < width, starts + place, len(cells) - 1))
            for cells, starts, width in parts
        )
        for place in range(most)
    ]
    return columns, np.concatenate(lines), np.concatenate(widths)


def split_cells(text: str, name: str) -> Cells:
    """Find the delimiter and split the text."""
    comment = _comment_pattern(text)
    is_comment = re.compile(comment).match
    comments: list[str] = []
    sample: list[str] = []
    for line in islice(re.finditer(r"[^\n]*\S[^\n]*|\n|[^\S\n]+", text), 200_000):
        if is_comment(line[0]):
            comments += [] if sample else [line[0].strip()]
        elif line[0].strip():
            sample.append(line[0][:10_000].split(" # ")[0])
            if len(sample) == _SAMPLE:
                break
    delimiter = _choose_delimiter(sample)
    text = _prepare(text, delimiter)
    try:
        parts = _as_columns(name, _split_plain(text, delimiter, comment))
    except csv.Error:
        parts = _as_columns(name, _split_quoted(text, delimiter, comment, name))
    return Cells(name, *parts, delimiter, comments)
