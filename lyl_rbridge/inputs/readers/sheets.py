"""Rows of cells, from text or a spreadsheet, as a table with the wanted columns."""

from collections.abc import Iterable, Sequence
from typing import Any

import pandas as pd

from ...errors import InputError
from ..limits import LIMITS, require_within
from ..names import find_column, folded

ROWS_SEARCHED_FOR_HEADER = 100


def header_match(rows: Sequence[Sequence[Any]], wanted: Sequence[Any]) -> tuple[int, int, int]:
    """The best header's count of wanted names, its width where none match, and its position.

    Looking for the names that the user gave skips any title without guessing.
    """
    names = {folded(name) for name in wanted}
    best = (0, 0, 0)
    for position, row in enumerate(rows[:ROWS_SEARCHED_FOR_HEADER]):
        cells = [folded(cell) for cell in row[: LIMITS["columns"]] if cell != ""]
        matches = len(names.intersection(cells))
        if (score := (matches, 0 if matches else len(cells))) > best[:2]:
            best = (*score, position)
    return best


def collect(
    header: Sequence[Any], rows: Iterable[tuple[int, Sequence[Any]]], wanted: Sequence[Any]
) -> pd.DataFrame:
    """`rows` are numbered by line. Empty rows are skipped, and ragged ones refused."""
    require_within(len(header), "columns", "The file", "Save only the columns that you need.")
    positions = sorted({find_column(name, header) for name in wanted})
    named = max(position for position, name in enumerate(header) if name != "") + 1
    lines: list[int] = []
    cells: list[Any] = []
    for line, row in rows:
        if not any(str(cell).strip(" \t\x1a\xa0") for cell in row):
            continue
        if len(row) < named or any(str(cell).strip() for cell in row[len(header) :]):
            raise InputError(
                f"Line {line} has {len(row)} fields, and the header has {len(header)}. Put values "
                "that hold the separator in quotes, and remove notes and totals below the table."
            )
        lines.append(line)
        cells += [row[position] for position in positions]
        if len(lines) > LIMITS["rows"]:
            break
    width = len(positions)
    index = pd.Index(lines, name="line", dtype=int)
    return pd.DataFrame(
        {header[p]: pd.Series(cells[i::width], index, object) for i, p in enumerate(positions)}
    )
