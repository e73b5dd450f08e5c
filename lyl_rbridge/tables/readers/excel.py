"""Excel's workbooks, old and new."""

import io
import itertools
import warnings
from collections.abc import Callable, Iterator
from functools import cache, partial
from typing import Any

import pandas as pd

from ...core.options.specs import Reading
from ...errors import InputError
from ..names import columns_to_read, find_columns
from ..table import Table
from .formats import XLSX, Source
from .sheets import ROWS_SEARCHED_FOR_HEADER, choose_table, header_match, table_rows

Sheets = dict[str, Callable[[], Iterator[list[Any]]]]
_UNCOMPUTED = "(formula)"


def read_excel(source: Source, wanted: Reading, chosen: str | None) -> Table:
    with source.open() as file:
        content = file.read()
    sheets = _xlsx_sheets(content) if source.kind == XLSX else _xls_sheets(content)
    heads = {
        name: list(itertools.islice(rows(), ROWS_SEARCHED_FOR_HEADER))
        for name, rows in sheets.items()
    }
    name = choose_table(source.name, heads, wanted.columns, chosen)
    if not any(cell != "" for row in heads[name] for cell in row):
        raise InputError(f"{source.name} is empty.")
    above = header_match(heads[name], wanted.columns).position
    header = heads[name][above]
    positions = columns_to_read(wanted, header)
    below = itertools.islice(enumerate(sheets[name](), start=1), above + 1, None)
    # A sheet has no ragged rows: it only leaves out empty cells, or has remarks beside the table.
    padded = ((line, (row + [""] * len(header))[: len(header)]) for line, row in below)
    used = find_columns(wanted.columns, header)

    def blanked(row: list[Any]) -> list[Any]:
        return ["" if one is _UNCOMPUTED and at not in used else one for at, one in enumerate(row)]

    padded = ((line, blanked(row)) for line, row in padded)
    cells = {line: [row[at] for at in positions] for line, row in table_rows(header, padded)}
    index = pd.Index(list(cells), name="line", dtype=int)
    table = Table(
        pd.DataFrame(list(cells.values()), index, [header[at] for at in positions], object)
    )
    for column in map(table.column, wanted.columns):
        if (uncomputed := column.map(lambda cell: cell is _UNCOMPUTED).to_numpy(bool)).any():
            raise InputError(
                f"{column.name!r} has formulas that were never computed, in "
                f"{table.where(uncomputed)}. Open the file in a spreadsheet program, and save it."
            )
    return table


def _xlsx_sheets(content: bytes) -> Sheets:
    import openpyxl
    from openpyxl.cell.read_only import EMPTY_CELL

    def opened(data_only: bool) -> Any:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which hold no values
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=data_only)
        for sheet in book.worksheets:
            sheet.reset_dimensions()  # some programs state too few rows
        return book

    book, formulas = opened(data_only=True), cache(partial(opened, data_only=False))

    @cache
    def cells_with_formulas(title: str) -> set[tuple[int, int]]:
        cells = (cell for row in formulas()[title].iter_rows() for cell in row)
        return {(cell.row, cell.column) for cell in cells if cell.data_type == "f"}

    def value(cell: Any, title: str) -> Any:
        """A formula that gave an empty text is of the type of texts."""
        if cell.value is not None:
            return cell.value
        is_stored = cell is not EMPTY_CELL and cell.data_type == "n"
        is_formula = is_stored and (cell.row, cell.column) in cells_with_formulas(title)
        return _UNCOMPUTED if is_formula else ""

    def rows(sheet: Any) -> Iterator[list[Any]]:
        return ([value(cell, sheet.title) for cell in row] for row in sheet.iter_rows())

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
