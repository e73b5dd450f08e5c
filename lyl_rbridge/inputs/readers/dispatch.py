"""Handing the data, of whatever kind, to their reader."""

import lzma
import os
import struct
import zipfile
import zlib
from dataclasses import replace
from pathlib import Path, PurePosixPath

from ...errors import InputError, RError, SetupError, concerning
from ...options.settings import Settings
from ...options.spelling import option
from ...options.types import Data
from ..limits import require_rows
from ..table import Table
from . import formats
from .arrow import read_arrow
from .delimited import read_delimited
from .excel import read_excel
from .frames import read_frame
from .missing import mark_missing
from .statistical import HAVEN_READERS, read_haven, read_r_file

_WITH_SHEETS = (formats.XLSX, formats.XLS, formats.RDATA)
_AS_TYPED_IN = (formats.TEXT, formats.XLSX, formats.XLS)
_DAMAGE = (
    *(OSError, ValueError, LookupError, EOFError, SyntaxError, struct.error, RError),
    *(zlib.error, lzma.LZMAError, zipfile.BadZipFile),
)


@concerning("file")
def read_table(data: Data, settings: Settings) -> Table:
    """The columns that `settings` name, with every missing value marked as one."""
    if isinstance(data, (str, os.PathLike)):
        table, kind = _read_path(Path(data), settings)
    else:
        _refuse_unused(settings, "encoding", "sheet")
        table, kind = read_frame(data, settings.columns), None
    if len(table) == 0:
        raise InputError("The table has no rows.")
    require_rows(len(table))
    return mark_missing(replace(table, decimal=settings.decimal), settings, kind in _AS_TYPED_IN)


@concerning("no data")
def _refuse_unused(settings: Settings, *options: str) -> None:
    for name in options:
        if getattr(settings, name) is not None:
            raise InputError(f"{option(name)} has no use with this kind of data. Leave it out.")


def _read_path(path: Path, settings: Settings) -> tuple[Table, str]:
    if not (path.is_file() or path.is_dir()):
        with concerning("no data"):
            raise InputError(f"There is no file {str(path)!r}. Check the path.")
    source = formats.Source(path, kind=formats.PARQUET)
    try:
        if path.is_file():
            source = formats.Source(path, kind="an archive")
            source = formats.identify(path, settings.sheet)
        return _read_source(source, settings), source.kind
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


def _read_source(source: formats.Source, settings: Settings) -> Table:
    kind, sheet, member = source.kind, settings.sheet, source.member
    if member is not None and sheet in (member, PurePosixPath(member).name):
        sheet = None
    elif kind not in _WITH_SHEETS:
        _refuse_unused(settings, "sheet")
    if kind == formats.TEXT:
        return read_delimited(source, settings)
    if kind in HAVEN_READERS:
        return read_haven(source, settings.columns, settings.encoding)
    _refuse_unused(settings, "encoding")
    if kind in (formats.XLSX, formats.XLS):
        return read_excel(source, settings.columns, sheet)
    if kind in (formats.RDS, formats.RDATA):
        return read_r_file(source, settings.columns, sheet)
    return read_arrow(source, settings.columns)
