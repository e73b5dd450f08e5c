"""Finding the table among rows of cells, from text or a spreadsheet."""

import itertools
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from ...core.limits import LIMITS
from ...core.notes import doubt, note
from ...core.options import option
from ...core.types import Name
from ...errors import InputError, listing, suggestion
from ..cells import MISSING_IN_FILES
from ..names import folded

ROWS_SEARCHED_FOR_HEADER = 100
_SPACES = " \t\x1a\xa0"
_PHRASE = re.compile(r"[^\W\d]{2}.*[ :]|^[*#].*[^\W\d]{2}|[ :].*[^\W\d]{2}")

NumberedRow = tuple[int, Sequence[Any]]


class HeaderMatch(NamedTuple):
    names: int  # how many of the wanted ones it has
    width: int  # which decides only where none match
    position: int


def header_match(rows: Sequence[Sequence[Any]], wanted: Sequence[Name]) -> HeaderMatch:
    """Looking for the names that the user gave skips any title without guessing."""
    names = {folded(name) for name in wanted}
    best = HeaderMatch(0, 0, 0)
    for position, row in enumerate(rows[:ROWS_SEARCHED_FOR_HEADER]):
        cells = [folded(cell) for cell in row[: LIMITS["columns"]] if cell != ""]
        matches = len(names.intersection(cells))
        if (score := (matches, 0 if matches else len(cells))) > (best.names, best.width):
            best = HeaderMatch(*score, position)
    return best


def choose_table(
    file: str,
    heads: Mapping[str, Sequence[Sequence[Any]]],
    wanted: Sequence[Name],
    chosen: str | None,
) -> str:
    """Among a file's sheets or data frames, given the first rows of each."""
    if chosen is not None:
        if chosen not in heads:
            raise InputError(f"{file} has no table {chosen!r}. {suggestion(chosen, heads)}")
        return chosen
    matches = {name: header_match(rows, wanted) for name, rows in heads.items()}
    best = max(matches, key=lambda name: (matches[name].names, matches[name].width))
    rivals = [name for name, match in matches.items() if match.names == matches[best].names > 0]
    if len(rivals) > 1:
        raise InputError(
            f"In {file}, {listing(rivals)} all have the columns. Give {option('sheet')}."
        )
    return best


def _is_comment(row: Sequence[Any]) -> bool:
    first = str(row[0]).strip(_SPACES)
    return first.startswith("#") and first.casefold() not in MISSING_IN_FILES


@dataclass
class _Comments:
    """Rows that start with #. They may be data, as where people are numbered #1, #2."""

    in_header: bool
    lines: list[int] = field(default_factory=list)
    other_rows: int = 0

    def see(self, line: int, row: Sequence[Any]) -> None:
        if _is_comment(row):
            self.lines.append(line)
            return
        if self.in_header and self.lines and not self.other_rows:
            raise InputError(
                "The names that you gave are in a comment, and more lines that start with # follow "
                f"it. The table starts in line {line}, with {listing(row)}. Use its names, or "
                "remove the other comments."
            )
        self.other_rows += 1


def table_rows(header: Sequence[Any], rows: Iterable[NumberedRow]) -> Iterator[NumberedRow]:
    """Without empty rows, or notes below the table. Ragged rows are refused."""
    named = max(position for position, name in enumerate(header) if name != "") + 1
    maybe_notes: list[NumberedRow] = []
    comments = _Comments(_is_comment(header))
    for numbered in rows:
        texts = (str(cell).strip(_SPACES) for cell in numbered[1])
        filled = list(itertools.islice(filter(None, texts), 2))
        if len(filled) == 1 and _PHRASE.search(filled[0]):
            maybe_notes.append(numbered)
        elif filled:
            for line, row in [*maybe_notes, numbered]:
                comments.see(line, row)
                if len(row) != len(header):
                    _check_width(line, row, named, len(header))
                yield line, row
            maybe_notes.clear()
    if comments.lines and len(comments.lines) < comments.other_rows:
        doubt("comments_as_data", lines=comments.lines[:5], count=len(comments.lines))
    if maybe_notes:
        skipped = ["".join(map(str, row)).strip()[:60] for _, row in maybe_notes]
        note("notes_skipped", line=maybe_notes[0][0], texts=skipped)


def _check_width(line: int, row: Sequence[str], named: int, width: int) -> None:
    if len(row) < named or any(cell.strip() for cell in row[width:]):
        remedy = "Put values that hold the separator in quotes, and remove notes and totals."
        if any("\n" in cell for cell in row):
            remedy = "It runs on over the next lines: look for an unclosed quote."
        raise InputError(f"Line {line} has {len(row)} fields, and the header has {width}. {remedy}")
