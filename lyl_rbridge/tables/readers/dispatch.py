"""Handing the data, of whatever kind, to their reader."""

import lzma
import os
import struct
import zipfile
import zlib
from dataclasses import replace
from pathlib import Path, PurePosixPath
from typing import Any

from ...core.limits import require_rows
from ...core.options import option
from ...core.options.specs import Reading
from ...core.scratch import copy_of_pipe
from ...errors import InputError, RError, SetupError, concerning
from ..names import columns_to_read
from ..table import Data, Table, as_pandas
from ..times.date_texts import evident_day_first
from . import formats
from .arrow import read_arrow
from .delimited import read_delimited
from .excel import read_excel
from .missing import mark_missing, refuse_unknown_as_never
from .statistical import HAVEN_READERS, read_haven, read_r_file

ROWS_SAMPLED = 5000
_WITH_SHEETS = (formats.XLSX, formats.XLS, formats.RDATA)
_AS_TYPED_IN = (formats.TEXT, formats.XLSX, formats.XLS)
_DAMAGE = (
    *(OSError, ValueError, LookupError, EOFError, SyntaxError, struct.error, RError),
    *(zlib.error, lzma.LZMAError, zipfile.BadZipFile),
)


def read_frame(data: Any, wanted: Reading) -> Table:
    frame = as_pandas(data)
    return Table(frame.iloc[:, columns_to_read(wanted, list(frame.columns))])


@concerning("file")
def read_table(data: Data, reading: Reading) -> Table:
    """The columns that `reading` names, with every missing value marked as one."""
    if isinstance(data, (str, os.PathLike)):
        table, kind = _read_path(Path(data), reading)
    else:
        _refuse_unused(reading, "encoding", "sheet")
        table, kind = read_frame(data, reading), None
    if len(table) == 0 and not reading.may_be_empty:
        raise InputError("The table has no rows.")
    require_rows(len(table))
    refuse_unknown_as_never(table, reading)
    table = replace(table, decimal=reading.decimal, day_first=_day_first(table, reading))
    return mark_missing(table, reading, kind in _AS_TYPED_IN)


def _day_first(table: Table, reading: Reading) -> bool | None:
    """All rows may show it, though only a few of them are read as dates."""
    columns = (table.column(name) for name in reading.date_columns)
    samples = [one.iloc[:: len(one) // ROWS_SAMPLED + 1] for one in columns]
    return evident_day_first([cell for one in samples for cell in one if isinstance(cell, str)])


@concerning("no data")
def _refuse_unused(reading: Reading, *options: str) -> None:
    for name in options:
        if getattr(reading, name) is not None:
            raise InputError(f"{option(name)} has no use with this kind of data. Leave it out.")


@concerning("no data")
def _require_readable_kind(path: Path) -> None:
    if not path.exists():
        remedy = "For piped data, give /dev/stdin" if str(path) == "-" else "Check the path"
        raise InputError(f"There is no file {str(path)!r}. {remedy}.").at("data")
    if not (path.is_file() or path.is_dir() or path.is_fifo()):
        raise InputError(
            f"{str(path)!r} is a terminal, a device or a socket. Give a file, or pipe the data in."
        )


def _read_path(path: Path, reading: Reading) -> tuple[Table, str]:
    _require_readable_kind(path)
    source = formats.Source(path, kind=formats.PARQUET)
    try:
        if not path.is_dir():
            source = formats.Source(path, kind="an archive")
            file = copy_of_pipe(path) if path.is_fifo() else path
            source = formats.identify(formats.Source(file, known_as=path.name), reading.sheet)
        return _read_source(source, reading), source.kind
    except (InputError, SetupError):
        raise
    except PermissionError:
        raise InputError(f"You may not read {path.name}. Check its permissions.") from None
    except _DAMAGE as error:
        remedy = "Export it again"
        if source.kind in HAVEN_READERS:
            remedy += f", or if its text is at fault, give {option('encoding')}"
        raise InputError(
            f"{source.name} cannot be read as {source.kind}: {error}. {remedy}."
        ) from error


def _read_source(source: formats.Source, reading: Reading) -> Table:
    kind, sheet, member = source.kind, reading.sheet, source.member
    if member is not None and sheet in (member, PurePosixPath(member).name):
        sheet = None
    elif kind not in _WITH_SHEETS:
        _refuse_unused(reading, "sheet")
    if kind == formats.TEXT:
        return read_delimited(source, reading)
    if kind in HAVEN_READERS:
        return read_haven(source, reading)
    _refuse_unused(reading, "encoding")
    if kind in (formats.XLSX, formats.XLS):
        return read_excel(source, reading, sheet)
    if kind in (formats.RDS, formats.RDATA):
        return read_r_file(source, reading, sheet)
    return read_arrow(source, reading)
