"""A table that comes in several files, such as one for each year."""

import glob
import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ...core.types import Name
from ...errors import InputError, listing
from ..names import folded
from ..table import LINES_IN_A_FILE, Table
from .formats import NO_TABLE

_BY_COLUMN = ("missing_spellings", "value_labels", "units", "calendars")


@dataclass(frozen=True)
class Files:
    paths: tuple[Path, ...]


def find_files(given: Sequence[str], folder: Path) -> Path | Files:
    """Each of `given` is a file, a pattern or a folder, from `folder`."""
    paths = [path for one in given for path in _expanded(Path(one).expanduser(), folder)]
    if len({path.resolve() for path in paths}) < len(paths):
        raise InputError("A file is named twice, so its rows would count twice. Name it once.")
    return paths[0] if len(paths) == 1 else Files(tuple(paths))


def paths_of(data: Any) -> tuple[Path, ...]:
    """None for a table in memory."""
    if isinstance(data, Files):
        return data.paths
    return (Path(data),) if isinstance(data, (str, os.PathLike)) else ()


def _expanded(given: Path, folder: Path) -> list[Path]:
    path = folder / given
    if path.is_dir() and not _is_one_parquet_table(path):
        found = _tables_in(path)
        if not found:
            raise InputError(f"The folder {str(path)!r} holds no table. Check the path.")
        return [one for inner in sorted(found) for one in _expanded(inner.absolute(), folder)]
    if path.exists() or not glob.has_magic(str(given)):
        return [path]
    if not (names := glob.glob(str(given), root_dir=folder, recursive=True)):
        raise InputError(f"No file matches {str(path)!r}. Check the pattern.")
    return [folder / name for name in sorted(names)]


def _tables_in(folder: Path) -> list[Path]:
    return [one for one in folder.iterdir() if not NO_TABLE.search(one.name.casefold())]


def _is_one_parquet_table(folder: Path) -> bool:
    """Beside its parts there may be folders of more, and marks such as _SUCCESS."""
    files = (one for one in _tables_in(folder) if one.is_file() and one.name[0] != "_")
    return any(folder.rglob("*.parquet")) and all(one.suffix in (".parquet", "") for one in files)


def in_file(table: Table, number: int, paths: Sequence[Path]) -> Table:
    """With an index that says the file as well as the line."""
    if len(paths) == 1:
        return table
    index = table.frame.index
    frame = table.frame.set_axis((index + number * LINES_IN_A_FILE).rename(index.name))
    names = [one.name for one in paths]
    are_distinct = len(set(names)) == len(names)
    return replace(table, frame=frame, files=tuple(names if are_distinct else map(str, paths)))


def joined(tables: Sequence[Table]) -> Table:
    """One below the other, before any missing values are marked."""
    first, *others = [one for one in tables if len(one)] or tables[:1]
    if not others:
        return first
    parts = [first, *(_named_like(one, first) for one in others)]
    names = list(dict.fromkeys(name for one in parts for name in one.frame.columns))
    index = first.frame.index.append([one.frame.index for one in parts[1:]])
    index = index.rename(first.frame.index.name)
    about = {name: _about(name, parts) for name in names}
    by_column: dict[str, Any] = {
        field: {name: about[name][field] for name in names if about[name][field]}
        for field in _BY_COLUMN
    }
    return replace(
        first,
        frame=pd.DataFrame(
            {name: _column(name, parts).set_axis(index) for name in names}, index, copy=False
        ),
        hints_at_comma=any(one.hints_at_comma for one in parts),
        marks_seen=frozenset().union(*(one.marks_seen for one in parts)),
        **by_column,
    )


def _named_like(table: Table, first: Table) -> Table:
    own = table.frame.columns
    usual = {folded(name): name for name in first.frame.columns if name not in own}
    names = {name: usual.get(folded(name), name) for name in own}
    renamed: dict[str, Any] = {
        field: {names.get(name, name): one for name, one in getattr(table, field).items()}
        for field in _BY_COLUMN
    }
    return replace(table, frame=table.frame.set_axis(list(names.values()), axis=1), **renamed)


def _column(name: Name, parts: Sequence[Table]) -> pd.Series:
    """Where the types differ, each cell keeps its own: as floats, long identifiers would merge."""
    pieces = [
        one.frame[name] if name in one.frame else pd.Series(np.full(len(one), None))
        for one in parts
    ]
    if any(one.dtype != pieces[0].dtype for one in pieces):
        pieces = [one.astype(object) for one in pieces]
    return pd.concat(pieces, ignore_index=True)


def _about(name: Name, parts: Sequence[Table]) -> dict[str, Any]:
    """What the files say of a column, beyond its cells."""
    filled = [one for one in parts if name in one.frame]
    labels = {pair for one in filled for pair in one.value_labels.get(name, {}).items()}
    meanings = [(one.calendars.get(name), one.units.get(name)) for one in filled]
    if len(dict(labels)) < len(labels) or any(one != meanings[0] for one in meanings):
        raise InputError(
            f"The files {listing(parts[0].files, 3)} store {name!r} in different ways, such as "
            "with other formats of dates or other value labels. Export them alike."
        )
    return dict(
        missing_spellings=sorted(
            {s for one in filled for s in one.missing_spellings.get(name, ())}
        ),
        value_labels={k: v for one in filled for k, v in one.value_labels.get(name, {}).items()},
        calendars=meanings[0][0],
        units=meanings[0][1],
    )
