"""Writing a file so that a reader sees the old content or the new, never a part."""

import errno
import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ..errors import InputError, concerning

_NO_ROOM = {getattr(errno, name, None) for name in ("ENOSPC", "EDQUOT", "EFBIG")}


def write_atomically(path: Path, content: bytes, private: bool = False) -> None:
    with staged(path, content, private):
        pass


@contextmanager
def staged(path: Path, content: bytes, private: bool = False) -> Iterator[None]:
    """The content is on the disk at the start, and takes the path if the block ends well."""
    partial = path.with_name(f".{uuid.uuid4().hex}.partial")
    try:
        flags = os.O_WRONLY | os.O_CREAT | os.O_EXCL | getattr(os, "O_BINARY", 0)
        with open(os.open(partial, flags, 0o600 if private else 0o666), "wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        yield
        os.replace(partial, path)
    finally:
        partial.unlink(missing_ok=True)


@contextmanager
def explaining_unwritable(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        remedy = "Choose another folder."
        if error.errno in _NO_ROOM:
            remedy = "Make room there and run again, which keeps what was saved, or choose another."
        reason = error.strerror or error
        with concerning("no data"):
            raise InputError(f"The folder {folder} cannot be written: {reason}. {remedy}") from None
