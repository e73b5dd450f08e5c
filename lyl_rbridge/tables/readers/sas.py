"""What SAS files can hold that haven takes for rows of data."""

import mmap
import re
import struct
from pathlib import Path

from ...errors import InputError

ROW_SIZE_SIGNATURE = b"\xf7\xf7\xf7\xf7"
PAGES_SEARCHED = 20


def refuse_deleted_rows(path: Path, name: str, rows_read: int) -> None:
    """SAS only flags a row that is deleted in place, and haven 2.5 ignores the flag."""
    stored, deleted = _row_counts(path)
    if deleted > 0 and rows_read != stored - deleted:
        raise InputError(
            f"{name} still holds {deleted:,} rows that were deleted in SAS, and they cannot be "
            "told from the others here. Copy the table in SAS first: data new; set old; run;"
        )


def _row_counts(path: Path) -> tuple[int, int]:
    """The rows stored and deleted: the seventh and eighth words of the row-size subheader."""
    with path.open("rb") as file:
        header = file.read(208)
        word = 8 if header[32] == 0x33 else 4
        padding = 4 if header[35] == 0x33 else 0
        order = "<" if header[37] == 1 else ">"
        two_words = order + ("qq" if word == 8 else "ii")
        header_size, page_size = struct.unpack_from(order + "ii", header, 196 + padding)
        file.seek(header_size)
        for _ in range(PAGES_SEARCHED):
            page = file.read(page_size)
            (subheaders,) = struct.unpack_from(order + "H", page, 4 * word + 4)
            for number in range(subheaders):
                start, size = struct.unpack_from(two_words, page, 4 * word + 8 + 3 * word * number)
                if size and ROW_SIZE_SIGNATURE in page[start : start + word]:
                    stored, deleted = struct.unpack_from(two_words, page, start + 6 * word)
                    return stored, deleted
    raise ValueError("it does not say how many rows it has")


def check_transport(path: Path, name: str) -> None:
    """The format has no count of rows, so haven reads on to the file's end, wherever that is."""
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as content:
        if len(content) % 80:
            raise ValueError("it is cut off, or was copied as text")
        tables = len(re.findall(rb"HEADER RECORD\*{7}MEMB", content))
    if tables > 1:
        raise InputError(f"{name} holds {tables} tables. Export the one to be analysed on its own.")
