"""Opening a network file, compressed or not. The content decides, never the file's name."""

import bz2
import gzip
import io
import lzma
import tarfile
import zipfile
import zlib
from collections.abc import Callable
from pathlib import Path, PurePosixPath
from typing import IO, Any

from epiflow import limits
from epiflow.errors import InputError
from epiflow.text import decode

_CHUNK = 2**24
_TRUSTED_BYTES = 2**28
_DAMAGE = (EOFError, OSError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, tarfile.TarError)


def _too_large(path: Path) -> InputError:
    return InputError(
        f"{path}: holds more than the limit of {limits.NETWORK_BYTES / 2**30:g} GiB; "
        "remove the columns and rows that are not needed"
    )


def _read_bounded(path: Path, opener: Callable[[], IO[bytes] | Any]) -> bytes:
    """Large content is measured before any of it is kept."""
    with opener() as stream:
        data: bytes = stream.read(min(_TRUSTED_BYTES, limits.NETWORK_BYTES))
        size = len(data)
        while chunk := stream.read(_CHUNK):
            data, size = b"", size + len(chunk)
            if size > limits.NETWORK_BYTES:
                raise _too_large(path)
    if size > len(data):
        with opener() as stream:
            data = stream.read()
    return data


def _only_member(path: Path, names: list[str]) -> str:
    if "[Content_Types].xml" in names or "content.xml" in names:
        raise InputError(f"{path}: is a spreadsheet or document; save the sheet as CSV")
    clutter = (".", "readme", "license", "licence", "meta.", "ent.", "thumbs.db")
    names = [
        name
        for name in names
        if not name.endswith("/")
        and "__MACOSX" not in name
        and not PurePosixPath(name).name.lower().startswith(clutter)
    ]
    if len(names) != 1:
        listed = ", ".join(names[:6]) or "no data file"
        raise InputError(f"{path}: the archive holds {listed}; unpack it and name one file")
    return names[0]


def _unpack(path: Path) -> bytes:
    with path.open("rb") as stream:
        magic = stream.read(10)
    if magic.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        with zipfile.ZipFile(path) as archive:
            member = archive.getinfo(_only_member(path, archive.namelist()))
            if member.file_size > limits.NETWORK_BYTES:
                raise _too_large(path)
            return _read_bounded(path, lambda: archive.open(member))
    if magic.startswith(b"\x1f\x8b"):
        return _read_bounded(path, lambda: gzip.open(path))  # noqa: SIM115
    if magic.startswith(b"BZh") and magic[4:] == b"1AY&SY":
        return _read_bounded(path, lambda: bz2.open(path))  # noqa: SIM115
    if magic.startswith(b"\xfd7zXZ"):
        return _read_bounded(path, lambda: lzma.open(path))  # noqa: SIM115
    return path.read_bytes()


def _untar(path: Path, data: bytes) -> bytes:
    with tarfile.open(fileobj=io.BytesIO(data)) as archive:
        member = archive.getmember(_only_member(path, [m.name for m in archive if m.isfile()]))
    return data[member.offset_data : member.offset_data + member.size]


def read_text(path: Path, encoding: str | None, notes: list[str]) -> str:
    """The whole text of a network file."""
    if not path.is_file():
        raise InputError(f"{path}: no such file; check the path")
    if path.stat().st_size > limits.NETWORK_BYTES:
        raise _too_large(path)
    try:
        data = _unpack(path)
        if data[257:262] == b"ustar" and b"\0" in data[:257]:
            data = _untar(path, data)
    except (PermissionError, RuntimeError, NotImplementedError) as error:
        raise InputError(f"{path}: cannot be opened ({error}); make a readable copy") from None
    except _DAMAGE as error:
        raise InputError(f"{path}: is cut off or damaged ({error}); download it again") from None
    text, guessed = decode(data, str(path), encoding)
    if guessed:
        notes.append("not UTF-8, so read as Windows-1252; set `encoding` if names look wrong")
    return text
