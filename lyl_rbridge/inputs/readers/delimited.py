"""Text tables: their compression, encoding and separator."""

import codecs
import csv
import gzip
import io
import itertools
import re
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import IO, Any

import pandas as pd

from ...errors import InputError
from ...notes import note
from ..cells import QUOTED_NA
from ..limits import LIMITS, require_within
from .sheets import ROWS_SEARCHED_FOR_HEADER, collect, header_match

SEPARATORS = (",", ";", "\t", "|", " ")
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def read_delimited(
    path: Path, wanted: Sequence[Any], encoding: str | None
) -> tuple[pd.DataFrame, str]:
    """The wanted columns as text, and the separator."""
    marked = encoding or _marked_encoding(path)
    try:
        try:
            return _read(path, wanted, marked or "utf-8")
        except UnicodeDecodeError:
            if marked:
                raise
        frame, separator = _read(path, wanted, "cp1252")
    except UnicodeError as error:
        raise InputError(f"{path.name} cannot be decoded ({error}). Give --encoding.") from None
    texts = itertools.chain(frame.columns, *(frame[name].unique() for name in frame))
    if example := next((text for text in texts if not text.replace(QUOTED_NA, "").isascii()), None):
        note(
            f"{path.name} is not UTF-8, and was read as Windows-1252. If {example!r} looks wrong, "
            "give --encoding."
        )
    return frame, separator


def _open(path: Path) -> IO[bytes]:
    with path.open("rb") as file:
        compressed = file.read(2) == b"\x1f\x8b"
    opener: Any = gzip.open if compressed else open
    return opener(path, "rb")


def _marked_encoding(path: Path) -> str | None:
    with _open(path) as file:
        start = file.read(200)
    for mark, encoding in _MARKS.items():
        if start.startswith(mark):
            return encoding
    for offset, encoding in enumerate(["utf-16-be", "utf-16-le"]):
        if start[offset::2].count(0) > len(start) / 4:
            return encoding
    return None


def _read(path: Path, wanted: Sequence[Any], encoding: str) -> tuple[pd.DataFrame, str]:
    try:
        codecs.lookup(encoding)
    except LookupError:
        raise InputError(f"{encoding!r} is no encoding. Try utf-8, cp1252 or cp850.") from None
    with io.TextIOWrapper(_open(path), encoding) as file:
        lines = _bounded_lines(file)
        head = list(itertools.islice(lines, ROWS_SEARCHED_FOR_HEADER))
        if not "".join(head).strip():
            raise InputError(f"{path.name} is empty.")
        matches = {one: header_match(_split_each(head, one), wanted) for one in SEPARATORS}
        # Spaces separate only if they reveal the names, since every title has spaces too.
        separator = max(matches, key=lambda one: (matches[one][0], one != " ", matches[one][1]))
        skipped = matches[separator][2]
        body = _protect_quoted_na(head[skipped:], lines, separator)
        rows = _numbered_rows(body, separator, skipped)
        return collect(next(rows)[1], rows, wanted), separator


def _bounded_lines(file: IO[str]) -> Iterator[str]:
    while line := file.readline(LIMITS["characters in a line"] + 1):
        require_within(len(line), "characters in a line", "The file", "Is it a table?")
        if "\0" in line:
            raise InputError("The file is binary, not a table of text. Save it as CSV.")
        yield line


def _split_each(lines: list[str], separator: str) -> list[list[str]]:
    try:
        return [
            next(csv.reader([one], delimiter=separator, skipinitialspace=True)) for one in lines
        ]
    except csv.Error:
        return []


def _protect_quoted_na(head: list[str], rest: Iterable[str], separator: str) -> Iterator[str]:
    """R writes a missing value as NA and the level NA in quotes, unless everything is quoted."""
    lines = itertools.chain(head, rest)
    mark = re.escape(separator)
    if not any(re.search(f"(^|{mark})[-0-9.,]+({mark}|$)", line) for line in head[1:]):
        return lines
    field = re.compile(f'(?<![^{mark}])"NA"(?![^{mark}\n])')
    body = (
        field.sub(QUOTED_NA, one) if '"NA"' in one else one
        for one in itertools.islice(lines, 1, None)
    )
    return itertools.chain(head[:1], body)


def _numbered_rows(
    lines: Iterable[str], separator: str, skipped: int
) -> Iterator[tuple[int, list[str]]]:
    # Spaces after a closing quote are harmless, so an unclosed quote is caught by its extent.
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    previous, width = 0, 0
    try:
        for row in reader:
            width = width or len(row)
            if reader.line_num > previous + 1 and any(
                part.count(separator) >= width - 1 for cell in row for part in cell.split("\n")[1:]
            ):
                raise csv.Error("a quoted value runs on over whole rows")
            yield skipped + previous + 1, row
            previous = reader.line_num
    except csv.Error as error:
        raise InputError(
            f"Line {skipped + previous + 1} cannot be read: {error}. Look for an unclosed quote."
        ) from None
