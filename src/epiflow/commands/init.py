"""`epiflow init`."""

import os
import shlex
from argparse import Namespace
from pathlib import Path

from epiflow.commands import examples
from epiflow.errors import InputError
from epiflow.scenario.messages import suggest
from epiflow.study.schema import schema_text

_SCHEMA = "study.schema.json"
_FOR_EDITORS = f"# yaml-language-server: $schema={_SCHEMA}\n".encode()


def _check_name(name: str) -> None:
    if name not in (names := examples.questions()):
        hint = suggest(name, names)
        hint = hint if hint.endswith("?") else "choose one of these:"
        raise InputError(f"there is no example {name!r}; {hint}\n{examples.listing()}")


def _check_room(folder: Path, names: list[str]) -> None:
    taken = [folder / name for name in names if os.path.lexists(folder / name)]
    taken += [path for path in (folder, *folder.parents) if path.is_file()]
    if taken:
        raise InputError(
            "\n".join(f"{path}: exists already; choose another folder" for path in taken)
        )


def main(arguments: Namespace) -> int:
    """Write an example, its data and the schema, and overwrite nothing."""
    folder = arguments.folder
    _check_name(arguments.example)
    files = examples.files(arguments.example)
    _check_room(folder, list(files))
    files[examples.STUDY] = _FOR_EDITORS + files[examples.STUDY]
    folder.mkdir(parents=True, exist_ok=True)
    for name, content in files.items():
        (folder / name).write_bytes(content)
    if not os.path.lexists(folder / _SCHEMA):
        (folder / _SCHEMA).write_text(schema_text(), encoding="utf-8")
    print(f"Wrote {', '.join(str(folder / name) for name in files)}. Next:")
    if folder != Path():
        print(f"  cd {shlex.quote(str(folder))}")
    print(f"  epiflow run {examples.STUDY}")
    return 0
