"""A folder for export may hold nothing about individuals, whoever put it there."""

import os
from collections.abc import Collection, Iterator
from itertools import islice
from pathlib import Path

from ..core.options import option
from ..errors import InputError, concerning, listing
from .folder import our_files

# Notes, scripts and logs. Any other file may be a table of people, or an unprotected result.
_NOT_TABLES = {".md", ".docx", ".pdf", ".toml", ".py", ".r", ".do", ".sas", ".sh"}
_NOT_TABLES |= {".log", ".out", ".err"}
_OF_FILE_MANAGERS = {".DS_Store", "Thumbs.db", "desktop.ini", ".gitkeep", ".gitignore"}
# Registers deliver tables as .txt too.
MOST_BYTES_IN_A_NOTE = 2000
MOST_NAMED = 4


@concerning("no data")
def refuse_strays(
    folder: Path, in_use: Collection[Path] = (), inputs: Collection[Path] = ()
) -> None:
    """`in_use` are this run's checkpoints, which go when it ends. `inputs` are files it reads."""
    strays = _strays(folder, {*our_files(folder), *in_use}, {one.resolve() for one in inputs})
    if names := [one.relative_to(folder).as_posix() for one in islice(strays, MOST_NAMED)]:
        raise InputError(
            f"With {option('min_count')} the folder must be fit to export, but {folder} holds "
            f"files that may be about individuals, such as {listing(names)}. Move or delete them, "
            "or choose another folder."
        )


def _strays(folder: Path, leaving: set[Path], inputs: set[Path]) -> Iterator[Path]:
    for place, subfolders, names in os.walk(folder):
        subfolders[:] = sorted(one for one in subfolders if Path(place, one) not in leaving)
        yield from (Path(place, one) for one in subfolders if Path(place, one).is_symlink())
        for path in (Path(place, name) for name in sorted(names)):
            if path not in leaving and (path.resolve() in inputs or not _is_harmless(path)):
                yield path


def _is_harmless(path: Path) -> bool:
    if path.suffix.casefold() == ".txt":
        return path.is_file() and path.stat().st_size <= MOST_BYTES_IN_A_NOTE
    return path.suffix.casefold() in _NOT_TABLES or path.name in _OF_FILE_MANAGERS
