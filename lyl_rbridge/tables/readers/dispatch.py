"""Handing the data, of whatever kind, to their reader."""

import lzma
import struct
import zipfile
import zlib
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path, PurePosixPath
from typing import Any

from tqdm import tqdm

from ...core.limits import require_rows
from ...core.notes import gather_notes
from ...core.options import option
from ...core.options.specs import Reading
from ...core.scratch import copy_of_pipe
from ...core.types import Name
from ...errors import InputError, RError, SetupError, concerning
from ..names import columns_to_read
from ..table import Data, Table, as_pandas
from ..times.date_texts import evident_day_first
from . import formats
from .arrow import read_arrow
from .delimited import read_delimited
from .excel import read_excel
from .missing import mark_missing, refuse_unknown_as_never
from .several import Files, in_file, joined, paths_of
from .sieve import Sieve, is_sampled
from .statistical import HAVEN_READERS, read_haven, read_r_file

ROWS_SAMPLED, ROWS_BEFORE_THINNING = 5000, 500_000
_BAR = "{desc}: {percentage:3.0f}%|{bar}| {elapsed}<{remaining}"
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
def read_table(data: Data | Files, reading: Reading, sieve: Sieve | None = None) -> Table:
    """The columns that `reading` names, with every missing value marked as one. A sieve is for
    files, of which it keeps some rows."""
    if paths := paths_of(data):
        table, is_typed_in = _read_files(paths, reading, sieve)
    else:
        _refuse_unused(reading, "encoding", "sheet")
        table, is_typed_in = read_frame(data, reading), False
    if len(table) == 0 and not reading.may_be_empty:
        raise InputError("The table has no rows.")
    if sieve is None:
        require_rows(len(table))
    return _interpreted(table, reading, is_typed_in)


@concerning("file")
def columns_in_file(path: Path, reading: Reading) -> list[Name]:
    """Those that would be read. A file that can be scanned is read no further than its header."""
    with gather_notes():
        table, *_ = next(_blocks(path, reading, Sieve([], lambda _: set()), False))
    return list(table.frame.columns)


def _read_files(paths: Sequence[Path], reading: Reading, sieve: Sieve | None) -> tuple[Table, bool]:
    kept, is_typed_in, most = list[Table](), False, ROWS_BEFORE_THINNING
    title = sieve and sieve.progress
    # disable=None draws on terminals only.
    style = dict(leave=False, delay=1, bar_format=_BAR, disable=None if title else True)
    with tqdm(desc=title, total=len(paths), **style) as bar:
        for number, path in enumerate(paths):
            for table, share, kind in _blocks(path, reading, sieve, len(paths) > 1):
                kept.append(in_file(table, number, paths))
                is_typed_in |= kind in _AS_TYPED_IN
                bar.update(number + share - bar.n)
                if sieve and sieve.thinned and sum(map(len, kept)) > most:
                    so_far = joined(kept)
                    with gather_notes():  # they are raised when all has been read
                        needed = sieve.thinned(_interpreted(so_far, reading, is_typed_in))
                    kept = [so_far.rows(needed | is_sampled(so_far.frame.index))]
                    most = ROWS_BEFORE_THINNING + 3 * len(kept[0]) // 2
    return joined(kept), is_typed_in


def _interpreted(table: Table, reading: Reading, is_typed_in: bool) -> Table:
    refuse_unknown_as_never(table, reading)
    table = replace(table, decimal=reading.decimal, day_first=_day_first(table, reading))
    return mark_missing(table, reading, is_typed_in)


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


def _blocks(
    path: Path, reading: Reading, sieve: Sieve | None, is_one_of_several: bool
) -> Iterator[tuple[Table, float, str]]:
    """Each with the share of the file that has been read, and the file's kind."""
    _require_readable_kind(path)
    source = formats.Source(path, kind=formats.PARQUET)
    try:
        if not path.is_dir():
            source = formats.Source(path, kind="an archive")
            file = copy_of_pipe(path) if path.is_fifo() else path
            source = formats.identify(formats.Source(file, known_as=path.name), reading.sheet)
        for table, share in _read_source(source, reading, sieve):
            yield table, share, source.kind
    except (InputError, SetupError) as error:
        if is_one_of_several and path.name not in str(error):
            error.args = (f"In {path.name}: {error}",)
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


def _read_source(
    source: formats.Source, reading: Reading, sieve: Sieve | None
) -> Iterable[tuple[Table, float]]:
    kind, sheet, member = source.kind, reading.sheet, source.member
    if member is not None and sheet in (member, PurePosixPath(member).name):
        sheet = None
    elif kind not in _WITH_SHEETS:
        _refuse_unused(reading, "sheet")
    if kind != formats.TEXT and kind not in HAVEN_READERS:
        _refuse_unused(reading, "encoding")
    if sieve and kind in (formats.TEXT, formats.PARQUET) and find_spec("pyarrow"):
        from .scanning import scan_parquet, scan_text

        return (scan_text if kind == formats.TEXT else scan_parquet)(source, reading, sieve)
    table = _read_whole(source, reading, sheet)
    return [(sieve.sifted(table) if sieve else table, 1)]


def _read_whole(source: formats.Source, reading: Reading, sheet: str | None) -> Table:
    if (kind := source.kind) == formats.TEXT:
        return read_delimited(source, reading)
    if kind in HAVEN_READERS:
        return read_haven(source, reading)
    if kind in (formats.XLSX, formats.XLS):
        return read_excel(source, reading, sheet)
    if kind in (formats.RDS, formats.RDATA):
        return read_r_file(source, reading, sheet)
    return read_arrow(source, reading)
