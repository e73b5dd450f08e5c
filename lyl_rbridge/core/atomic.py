"""Writing a file so that a reader sees the old content or the new, never a part."""

import errno
import os
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from ..errors import InputError, concerning

_NO_ROOM = {getattr(errno, name, None) for name in ("ENOSPC", "EDQUOT", "EFBIG")}
# Permissions, before the user's umask.
READABLE, PRIVATE = 0o666, 0o600
PARTIAL_FILES = "." + "[0-9a-f]" * 32 + ".partial"


def no_more_readable_than(files: Iterable[Path]) -> int:
    """A result holds small counts, so it is closed to whoever may not read the data."""
    permissions = READABLE
    for mode in (file.stat().st_mode for file in files):
        permissions &= PRIVATE | (0o060 * bool(mode & 0o044)) | (0o006 * bool(mode & 0o004))
    return permissions


def write_atomically(path: Path, content: bytes, permissions: int = READABLE) -> None:
    with staged(path, content, permissions):
        pass


@contextmanager
def staged(path: Path, content: bytes, permissions: int = READABLE) -> Iterator[None]:
    """The content is on the disk at the start, and takes the path if the block ends well."""
    partial = path.with_name(f".{uuid.uuid4().hex}.partial")
    try:
        flags = os.O_WRONLY | os.O_CREAT | os.O_EXCL | getattr(os, "O_BINARY", 0)
        with open(os.open(partial, flags, permissions), "wb") as file:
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
