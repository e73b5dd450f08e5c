"""Checking that a text table's rows are whole, which pandas does not, and numbering them."""

import csv
import io
import re
from collections.abc import Iterator

import numpy as np

from ...core.limits import require_rows
from ...core.types import Bools, Ints
from ...errors import InputError
from ..cells import MISSING_AMONG_NUMBERS
from .dialect import TextTable, split
from .sheets import NumberedRow, table_rows

_QUOTED = re.compile(rb'"[^"\n]*"')
_COMMENT = re.compile(r'^"?#', re.MULTILINE)
_NUMBER = re.compile(r'[ "]*[-+]?[0-9][0-9.,]*[ "]*')


def count_regular_rows(text: TextTable) -> int | None:
    """The number of rows, if each is one line with the header's number of fields.

    This looks only at separators, quotes and line ends, and so takes a fraction of a reading.
    """
    separator = text.separator.encode()
    others = bytes(set(range(256)) - set(separator + b'"\n'))
    row = separator * (len(text.header) - 1) + b"\n"
    rows, is_regular, has_ended = 0, True, False
    for block in text.blocks():
        marks = block.rstrip("\n").encode().translate(None, others) + b"\n"
        lines = marks.count(b"\n")
        require_rows(rows := rows + lines)
        if is_regular:
            unquoted = _QUOTED.sub(b"", marks.replace(b'""', b""))
            is_regular = unquoted == row * lines and not has_ended and not _is_aligned(block, text)
            is_regular = is_regular and not ("#" in block and _COMMENT.search(block))
        has_ended = block.endswith("\n\n")
    return rows if is_regular else None


def _is_aligned(block: str, text: TextTable) -> bool:
    """Where spaces separate, several count as one."""
    return text.separator == " " and any(one in f"\n{block}" for one in ("  ", "\n ", " \n"))


def number_rows(text: TextTable) -> tuple[Ints, Bools]:
    """The line on which each record starts, and whether it is a row of the table.

    This is the slow way, for files with empty lines, notes, line breaks in values, or faults.
    """
    starts: list[int] = []
    kept = [line for line, _ in table_rows(text.header, _records(text, starts))]
    return np.array(starts, dtype=int), np.isin(starts, kept)


def _records(text: TextTable, starts: list[int]) -> Iterator[NumberedRow]:
    reader = split((line for block in text.blocks() for line in io.StringIO(block)), text.separator)
    read = 0
    try:
        for row in reader:
            if reader.line_num > read + 1 and _swallows_rows(row, text):
                raise csv.Error("a quoted value runs on over whole rows")
            starts.append(text.lines_above + read + 1)
            yield starts[-1], row
            read = reader.line_num
    except csv.Error as error:
        raise InputError(
            f"Line {text.lines_above + read + 1} cannot be read: {error}. "
            "Look for an unclosed quote."
        ) from None


def _swallows_rows(row: list[str], text: TextTable) -> bool:
    """Whether quoted lines look like rows: as wide, with numbers where the first has them."""
    first, *others = (line.split(text.separator) for line in text.separator.join(row).split("\n"))
    width = len(text.header)
    if len(first) < width:
        return False
    numbers = [at for at in range(width) if _NUMBER.fullmatch(first[at])]
    return any(
        len(line) >= width
        and any(_NUMBER.fullmatch(line[at]) for at in numbers)
        and all(_NUMBER.fullmatch(line[at]) or _is_missing(line[at]) for at in numbers)
        for line in others
    )


def _is_missing(cell: str) -> bool:
    return cell.strip(' "').casefold() in MISSING_AMONG_NUMBERS
