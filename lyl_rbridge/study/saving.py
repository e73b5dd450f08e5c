"""A command line as a study file."""

import os
from collections.abc import Mapping
from pathlib import Path

from ..common.atomic import explaining_unwritable, write_atomically
from ..errors import InputError
from ..options.spelling import as_toml
from ..results.characters import encodable


def save_study(path: Path, file: str | None, options: Mapping[str, object]) -> None:
    if os.path.lexists(path):
        raise InputError(f"{path} exists. Choose another name for the study file.")
    keys = {name: one for name, one in {"data": file, **options}.items() if one not in (None, {})}
    for name in {"data", "out", "checkpoints", "history"} & keys.keys():
        if not os.path.isabs(given := str(keys[name])):
            keys[name] = Path(
                os.path.relpath(os.path.realpath(given), path.parent.resolve())
            ).as_posix()
    text = "".join(f"{name} = {as_toml(value)}\n" for name, value in keys.items())
    if encodable(text) != text:
        raise InputError("A name in the command is not valid text. Rename that file or column.")
    with explaining_unwritable(path.parent):
        path.parent.mkdir(parents=True, exist_ok=True)
        write_atomically(path, text.encode())
