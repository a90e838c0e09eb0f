"""One table, as it was when its results were opened."""

import hashlib
import io
import os
import re
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from epiflow.errors import InputError
from epiflow.pipeline.files import FileState

SUFFIXES = (".csv", ".parquet")
_TEXTS = ("node", "group", "claim", "source", "worst_point", "point", "note", "theory_note")
"""Columns of the user's text, which may look like numbers, and those that are often empty."""
_GUARD = re.compile(r"^'(?=\s*[-=+@]|[\t\r])")


def _read_csv(stream: BinaryIO, swept: dict[str, str]) -> pd.DataFrame:
    kinds = {"string": str, "double": float}
    types = dict.fromkeys(_TEXTS, str) | {key: kinds[x] for key, x in swept.items() if x in kinds}
    table = pd.read_csv(
        stream,
        dtype=types,
        keep_default_na=False,
        na_values=[""],
        float_precision="round_trip",
        low_memory=False,
    )
    for name, column in table.items():
        if pd.api.types.infer_dtype(column) == "string":
            table[name] = column.str.replace(_GUARD, "", regex=True)
    return table


class TableFile:
    """A later run may replace the file. Then it is read as it was, or not at all."""

    def __init__(self, path: Path, written: FileState | None) -> None:
        """`written` is how its job left it, if that is known."""
        self.path = path
        self._content: bytes | None = None
        self._state: tuple[int, int] | None = None
        with suppress(OSError):
            status = path.stat()
            self._state = status.st_size, status.st_mtime_ns
        self._digest = written[2] if written and tuple(written[:2]) == self._state else None

    @property
    def size(self) -> int:
        """In bytes."""
        return self._state[0] if self._state else 0

    def _is_same(self, stream: io.BufferedReader) -> bool:
        status = os.fstat(stream.fileno())
        if (status.st_size, status.st_mtime_ns) == self._state:
            return True
        comparable = self._digest and status.st_size == self.size
        return (
            bool(comparable) and hashlib.file_digest(stream, "sha256").hexdigest() == self._digest
        )

    def _open(self) -> BinaryIO:
        if self._content is not None:
            return io.BytesIO(self._content)
        if self._state is None:
            raise InputError(f"{self.path}: is missing; run the study again")
        with suppress(FileNotFoundError):
            stream = self.path.open("rb")
            if self._is_same(stream):
                stream.seek(0)
                return stream
            stream.close()
        raise InputError(
            f"{self.path}: has changed since these results were opened, and would not match their "
            "other tables; call load_results or run_study again. To keep both, read a large table "
            "before the next run, or give each study an `out` of its own"
        )

    def hold(self) -> None:
        """Keep its bytes, so that it outlasts the file."""
        with suppress(InputError, OSError), self._open() as stream:
            self._content = stream.read()

    def read(self, swept: dict[str, str]) -> pd.DataFrame:
        """The table, given the Arrow type of each swept key."""
        with self._open() as stream:
            try:
                if self.path.suffix == ".csv":
                    return _read_csv(stream, swept)
                return pq.ParquetFile(stream).read().to_pandas()
            except (ValueError, OSError, pa.ArrowNotImplementedError) as error:
                raise InputError(
                    f"{self.path}: is damaged ({error}); run the study again"
                ) from None
