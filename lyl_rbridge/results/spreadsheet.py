"""CSV files and a workbook in which text stays text."""

import io
import math
import re
from collections.abc import Mapping
from typing import Any

import pandas as pd

from .characters import encodable, without_controls

_NUMBER = re.compile(r"[-+]?[0-9]+(\.[0-9]+)?")


def _inert(cell: Any) -> Any:
    """A spreadsheet would run =1+1, and shows '=1+1 as text."""
    if not isinstance(cell, str):
        return cell
    risky = cell.lstrip().startswith(("=", "+", "-", "@")) and not _NUMBER.fullmatch(cell)
    return encodable(f"'{cell}" if risky else cell)


def as_csv(table: pd.DataFrame) -> bytes:
    safe = table.copy()
    for position, dtype in enumerate(table.dtypes):
        if dtype.kind not in "fiubM":
            safe.isetitem(position, table.iloc[:, position].astype(object).map(_inert))
    text = safe.rename(columns=_inert).to_csv(index=False, lineterminator="\n")
    # Excel takes a file for UTF-8 only if it is marked. Plain ASCII needs no mark.
    return text.encode("ascii" if text.isascii() else "utf-8-sig")


def as_workbook(tables: Mapping[str, pd.DataFrame]) -> bytes:
    from openpyxl import Workbook  # slow to import
    from openpyxl.styles import Font

    book = Workbook()
    book.remove(book.active)
    for name, table in tables.items():
        sheet = book.create_sheet(name)
        sheet.freeze_panes = "A2"
        for column, (title, values) in enumerate(table.items(), start=1):
            for row, value in enumerate([title, *values.tolist()], start=1):
                cell = sheet.cell(row, column)
                if isinstance(value, float) and not math.isfinite(value):
                    value = None if math.isnan(value) else str(value)
                if isinstance(value, str):
                    cell.value, cell.data_type = without_controls(value), "s"
                elif value is not pd.NA:
                    cell.value = value
            longest = max(len(one) for one in [title, *values] if isinstance(one, str))
            sheet.cell(1, column).font = Font(bold=True)
            sheet.column_dimensions[cell.column_letter].width = min(max(longest + 2, 11), 100)
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()
