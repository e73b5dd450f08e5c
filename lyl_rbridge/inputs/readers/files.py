"""Reading the wanted columns from a file of any supported kind."""

import zipfile
import zlib
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from ...errors import InputError, RError, SetupError, listing, suggestion
from ...settings import Settings
from . import statistical
from ..cells import MISSING_IN_FILES, QUOTED_NA
from .delimited import read_delimited
from ..names import find_column, tidy
from .sheets import collect, header_match
from ..table import Table

_EXCEL = (".xlsx", ".xlsm", ".xls")
_SAS = (".sas7bdat", ".xpt")
_TYPED = (".dta", ".rds", ".parquet", ".pq", *_SAS)


def read_file(path: Path, wanted: Sequence[Any], settings: Settings) -> Table:
    if not path.is_file():
        raise InputError(f"There is no file {str(path)!r}. Check the path.")
    suffix = path.suffix.lower()
    is_text = suffix not in (*_EXCEL, *_TYPED)
    refuse_unused(
        settings,
        encoding=not (is_text or suffix in _SAS),
        sheet=suffix not in _EXCEL,
        na_values=suffix in _TYPED,
    )
    try:
        if suffix in _TYPED:
            frame = _read_typed(path, suffix, wanted, settings.encoding)
            frame.index = pd.RangeIndex(1, len(frame) + 1, name="row")
            return Table(frame, settings.decimal)
        if is_text:
            frame, separator = read_delimited(path, wanted, settings.encoding)
        else:
            frame, separator = _read_excel(path, wanted, settings.sheet), ""
    except (InputError, SetupError):
        raise
    except ImportError as error:
        library = {".xls": "xlrd", ".xlsx": "openpyxl", ".xlsm": "openpyxl"}.get(suffix, "pyarrow")
        raise InputError(
            f"Reading {path.name} needs {library}. Install it, or save the table as CSV."
        ) from error
    except _DAMAGE as error:
        raise InputError(
            f"{path.name} cannot be read as the kind of file that its name says: {error}. "
            "Export it again."
        ) from error
    spellings = _blank_missing(frame, settings.na_values)
    return Table(frame, settings.decimal, separator == ";", spellings)


def refuse_unused(settings: Settings, **unused: bool) -> None:
    for name, is_unused in unused.items():
        if is_unused and getattr(settings, name) is not None:
            flag = name.replace("_", "-")
            raise InputError(f"--{flag} has no use with this kind of data. Leave it out.")


_DAMAGE = (OSError, ValueError, LookupError, EOFError, RError, zlib.error, zipfile.BadZipFile)


def _read_typed(path: Path, suffix: str, wanted: Sequence[Any], encoding: str | None) -> Any:
    if suffix == ".dta":
        return statistical.read_stata(path, wanted)
    if suffix == ".rds":
        return statistical.read_r_table("read_rds", wanted, path=str(path))
    if suffix in _SAS:
        return statistical.read_sas(path, encoding)
    from pyarrow import parquet

    header = parquet.read_schema(path).names
    columns = list({header[find_column(name, header)]: None for name in wanted})
    return parquet.read_table(path, columns=columns).to_pandas(ignore_metadata=True)


def _read_excel(path: Path, wanted: Sequence[Any], chosen: str | None) -> pd.DataFrame:
    book = pd.read_excel(path, sheet_name=None, header=None, dtype=object, na_filter=False)
    if chosen is not None and chosen not in book:
        raise InputError(f"{path.name} has no sheet {chosen!r}. {suggestion(chosen, book)}")
    sheets = {name: book[name].to_numpy().tolist() for name in book if chosen in (None, name)}
    matches = {name: header_match(rows, wanted) for name, rows in sheets.items()}
    best = max(matches, key=lambda name: matches[name][:2])
    rivals = [name for name in matches if matches[name][0] == matches[best][0] > 0]
    if len(rivals) > 1:
        raise InputError(f"The sheets {listing(rivals)} all have the columns. Give --sheet.")
    if not sheets[best]:
        raise InputError(f"{path.name} is empty.")
    rows = list(enumerate(sheets[best], start=1))[matches[best][2] :]
    return collect(rows[0][1], rows[1:], wanted)


def _blank_missing(frame: pd.DataFrame, na_values: Any) -> dict[Any, list[str]]:
    """Blank the missing cells in place, and return how each column spelt them."""
    spellings = {}
    for name, column in frame.items():
        texts = [cell for cell in column.unique() if isinstance(cell, str)]
        if na_values is None:
            # Beside "+", a "-" is a test's result.
            spelt = MISSING_IN_FILES - ({"-"} if "+" in texts else set())
            short = (text for text in texts if len(text) < 5 or not text[-1].isdigit())
            missing = [text for text in short if tidy(text).casefold() in spelt]
        else:
            given = {"", *map(str, na_values)}
            missing = [text for text in texts if tidy(text).replace(QUOTED_NA, "NA") in given]
        spellings[name] = sorted({tidy(text) for text in missing} - {"", QUOTED_NA})
        if missing or QUOTED_NA in texts:
            frame[name] = column.mask(column.isin(set(missing) - {""}), None).mask(
                column.isin({QUOTED_NA} - set(missing)), "NA"
            )
    return spellings
