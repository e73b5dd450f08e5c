"""How a text table is written: encoding, separator and header, and whether its rows are whole."""

import codecs
import csv
import io
import itertools
import re
import threading
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import IO, Any

import numpy as np

from ...core.limits import LIMITS, require_rows, require_within
from ...core.options import option
from ...core.types import Bools, Ints, Name
from ...errors import InputError
from ..cells import MISSING_AMONG_NUMBERS
from .formats import Source
from .sheets import ROWS_SEARCHED_FOR_HEADER, NumberedRow, header_match, table_rows

SEPARATORS = (",", ";", "\t", "|", " ")
SAMPLED_LINES = 1100
BLOCK_CHARACTERS = 1 << 22
# Zeros in a run, or between every two letters, or beside other control characters.
_BINARY = re.compile("\0\0\0|\0.\0.\0|[\1-\7]", re.DOTALL)
ZERO_BYTE = "\ue001"  # stands for one while the file is parsed
# Python's codecs that skip the mark which a file may start with.
_CODECS = {"utf-8": "utf-8-sig", "utf-16": "utf-16", "utf-32": "utf-32"}
_field_limit_lock = threading.RLock()
_QUOTED = re.compile(rb'"[^"\n]*"')
COMMENT = re.compile(r'^"?#', re.MULTILINE)
_NUMBER = re.compile(r'[ "]*[-+]?[0-9][0-9.,]*[ "]*')


@dataclass(frozen=True)
class TextTable:
    source: Source
    encoding: str
    separator: str
    lines_above: int  # the title's and the header's
    header: list[str]
    sample: list[list[str]]  # the first rows
    quotes_only_text: bool  # as R does, so that NA and "NA" differ
    zero_bytes: list[int] = field(default_factory=list)  # in each block that was read and had any

    def blocks(self) -> Iterator[str]:
        """All below the header, in pieces that end with a line."""
        with _open_text(self.source, self.encoding) as file:
            for _ in range(self.lines_above):
                file.readline()
            while block := file.read(BLOCK_CHARACTERS):
                block = _not_binary(block) + _read_line(file, "characters in a line")
                if ZERO_BYTE in block:
                    self.zero_bytes.append(block.count(ZERO_BYTE))
                yield block


def detected_encoding(source: Source) -> str:
    """Unicode, or else Windows-1252. The first block that is not all ASCII tells which."""
    with source.open() as file:
        while (block := file.read(BLOCK_CHARACTERS)).isascii():
            if not block:
                return "ascii"
        block += file.read(BLOCK_CHARACTERS)
        if file.read(1):
            block = block.rstrip(bytes(range(128, 256)))  # a character may have been cut in two
    from bs4 import UnicodeDammit  # slow to import

    # Any bytes are Latin-1, so bs4 never goes on to guess by statistics.
    found = UnicodeDammit(block, user_encodings=["utf-8", "latin-1"])
    name = found.detector.sniffed_encoding or found.original_encoding or ""
    return _CODECS.get(name[:6], "cp1252")


def known_encoding(name: str) -> str:
    try:
        return codecs.lookup(name).name
    except LookupError:
        raise InputError(f"{name!r} is no encoding. Try utf-8, cp1252 or cp850.") from None


@contextmanager
def long_fields() -> Iterator[None]:
    """Python's limit on a field belongs to the whole process, so it is put back."""
    with _field_limit_lock:
        previous = csv.field_size_limit(LIMITS["characters in a line"])
        try:
            yield
        finally:
            csv.field_size_limit(previous)


def split(lines: Iterable[str], separator: str) -> Any:
    return csv.reader(lines, delimiter=separator, skipinitialspace=True)


def sniff(source: Source, encoding: str, wanted: Sequence[Name]) -> TextTable:
    head = _first_lines(source, encoding)
    searched = [
        line[: LIMITS["characters in a header"]] for line in head[:ROWS_SEARCHED_FOR_HEADER]
    ]
    matches = {
        one: header_match([next(split([line], one)) for line in searched], wanted)
        for one in SEPARATORS
    }
    # Spaces separate only if they reveal the names, since every title has spaces too.
    separator = max(matches, key=lambda one: (matches[one].names, one != " ", matches[one].width))
    reader = split(head[matches[separator].position :], separator)
    header = next(reader)
    above = matches[separator].position + reader.line_num
    sample = [row for row in reader if row]
    if _has_row_names(header, sample, separator, head[above:]):
        header = ["", *header]
    bare_number = re.compile("(^|{0})[-0-9.,]+({0}|$)".format(re.escape(separator)))
    quotes_only_text = any(map(bare_number.search, searched[above:]))
    return TextTable(source, encoding, separator, above, header, sample, quotes_only_text)


def _has_row_names(
    header: list[str], sample: list[list[str]], separator: str, lines: list[str]
) -> bool:
    """As R's write.table gives them: a first field that the header lacks, and that never repeats.

    Between commas it must be quoted, or a decimal comma in every row would look the same.
    """
    rows = sample[:-1] or sample  # the last may be cut off
    return (
        all(len(row) == len(header) + 1 for row in rows)
        and any(row[-1].strip() for row in rows)
        and len({row[0] for row in rows}) == len(rows)
        and (separator != "," or lines[0].startswith('"'))
    )


@contextmanager
def _open_text(source: Source, encoding: str) -> Iterator[IO[str]]:
    with source.open() as content, io.TextIOWrapper(content, encoding) as file:
        yield file


def _first_lines(source: Source, encoding: str) -> list[str]:
    with _open_text(source, encoding) as file:
        lines, size = [_read_line(file, "characters in a header")], 0
        rest = iter(lambda: _read_line(file, "characters in a line"), "")
        for line in itertools.islice(rest, SAMPLED_LINES):
            lines.append(line)
            if (size := size + len(line)) > BLOCK_CHARACTERS:
                break
    if not any(map(str.strip, lines)):
        raise InputError(f"{source.name} is empty.")
    return lines


def _read_line(file: IO[str], limit: str) -> str:
    line = _not_binary(file.readline(LIMITS[limit] + 1))
    require_within(len(line), limit, "The file", "Is it a table?")
    return line


def _not_binary(text: str) -> str:
    """A database may leave a stray zero byte in free text, which parsers cannot take."""
    if "\0" not in text:
        return text
    if _BINARY.search(text):
        raise InputError(
            "The file is binary, and of no format that lyl reads, or it is damaged. Save it as "
            f"CSV. If it is UTF-32, or UTF-16 without a byte-order mark, give "
            f"{option('encoding')}: utf-32, utf-16-le or utf-16-be."
        )
    return text.replace("\0", ZERO_BYTE)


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
            is_regular = is_regular and not ("#" in block and COMMENT.search(block))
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
