"""Excel's workbooks, old and new."""

import io
import itertools
import warnings
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any

import pandas as pd

from ...errors import InputError
from ...options.types import Name
from ..names import columns_to_read
from ..table import Table
from .formats import XLSX, Source
from .sheets import ROWS_SEARCHED_FOR_HEADER, choose_table, header_match, table_rows

Sheets = dict[str, Callable[[], Iterator[list[Any]]]]


def read_excel(source: Source, wanted: Sequence[Name], chosen: str | None) -> Table:
    with source.open() as file:
        content = file.read()
    sheets = _xlsx_sheets(content) if source.kind == XLSX else _xls_sheets(content)
    heads = {
        name: list(itertools.islice(rows(), ROWS_SEARCHED_FOR_HEADER))
        for name, rows in sheets.items()
    }
    name = choose_table(source.name, heads, wanted, chosen)
    if not any(cell != "" for row in heads[name] for cell in row):
        raise InputError(f"{source.name} is empty.")
    above = header_match(heads[name], wanted).position
    header = heads[name][above]
    positions = columns_to_read(wanted, header)
    below = itertools.islice(enumerate(sheets[name](), start=1), above + 1, None)
    # A sheet has no ragged rows: it only leaves out empty cells, or has remarks beside the table.
    padded = ((line, (row + [""] * len(header))[: len(header)]) for line, row in below)
    cells = {line: [row[at] for at in positions] for line, row in table_rows(header, padded)}
    index = pd.Index(list(cells), name="line", dtype=int)
    return Table(
        pd.DataFrame(list(cells.values()), index, [header[at] for at in positions], object)
    )


def _xlsx_sheets(content: bytes) -> Sheets:
    import openpyxl

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about styles and extensions, which hold no values
        book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)

    def rows(sheet: Any) -> Iterator[list[Any]]:
        sheet.reset_dimensions()  # some programs state too few rows
        for row in sheet.iter_rows(values_only=True):
            yield ["" if cell is None else cell for cell in row]

    return {sheet.title: partial(rows, sheet) for sheet in book.worksheets}


def _xls_sheets(content: bytes) -> Sheets:
    # Directly, since pandas refuses the xlrd that Debian 12 has.
    import xlrd

    try:
        book = xlrd.open_workbook(file_contents=content, logfile=io.StringIO())
    except (xlrd.XLRDError, xlrd.compdoc.CompDocError) as error:
        raise ValueError(f"it is damaged, has a password or is no workbook ({error})") from error

    def value(cell: Any) -> Any:
        if cell.ctype == xlrd.XL_CELL_DATE:
            return xlrd.xldate_as_datetime(cell.value, book.datemode)
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code[cell.value]
        return bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value

    def rows(sheet: Any) -> Iterator[list[Any]]:
        return ([value(cell) for cell in row] for row in sheet.get_rows())

    return {sheet.name: partial(rows, sheet) for sheet in book.sheets()}
