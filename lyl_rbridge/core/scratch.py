"""Temporary files. All are in one private folder, with R's and the workers', which goes at exit."""

import multiprocessing.util
import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import IO

from ..errors import InputError, SetupError, concerning

# On Linux, these paths open a file or folder that this process holds, even one that has no name.
OPEN_FILES = "/proc/{}/fd"
BYTES_AT_A_TIME = 2**20
# By process, since a forked child may outlive its parent.
_folders: dict[int, str] = {}
# What removes the copies, and each copy by its pipe's device and inode.
_kept: ContextVar[tuple[ExitStack, dict[tuple[int, int], Path]]] = ContextVar("pipes")


def folder() -> str:
    """Made again if need be: a system may clear old files while a notebook stays open."""
    if not os.path.isdir(_folders.get(os.getpid(), "")):
        with explaining_no_room():
            _folders[os.getpid()] = tempfile.mkdtemp(prefix="lyl-")
        # Unlike atexit, this also runs in a pool's child, and after its workers have ended.
        multiprocessing.util.Finalize(None, remove, exitpriority=-100)
    return _folders[os.getpid()]


def remove() -> None:
    if made := _folders.get(os.getpid()):
        for _ in range(2):  # another thread may add a file meanwhile
            shutil.rmtree(made, ignore_errors=True)


def new_folder() -> str:
    with explaining_no_room():
        return tempfile.mkdtemp(dir=folder())


def path_by_number(descriptor: int) -> Path | None:
    path = Path(OPEN_FILES.format(os.getpid()), str(descriptor))
    return path if path.exists() else None


@contextmanager
def copy_of(content: IO[bytes]) -> Iterator[Path]:
    """On Linux the copy has no name in the folder, so it goes even if the process is killed."""
    with ExitStack() as stack:
        with explaining_no_room():
            descriptor, name = tempfile.mkstemp(dir=folder())
        stack.callback(Path(name).unlink, missing_ok=True)
        stack.callback(os.close, descriptor)
        if nameless := path_by_number(descriptor):
            os.unlink(name)
        while block := content.read(BYTES_AT_A_TIME):
            # Only around the writing, since a failure to read is the content's fault.
            with explaining_no_room(), open(descriptor, "wb", closefd=False) as file:
                file.write(block)
        yield nameless or Path(name)


@contextmanager
def explaining_no_room() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        ours = _folders.get(os.getpid())
        place = os.path.dirname(ours) if ours else tempfile.tempdir or os.environ.get("TMPDIR")
        raise SetupError(
            f"The temporary folder{f' {place}' if place else ''} has no room, or cannot be "
            f"written ({error.strerror}). Make room there, or set TMPDIR to another folder."
        ) from None


@contextmanager
def keeping_pipes() -> Iterator[None]:
    """For one command. Any longer, and a named pipe's old content would pass for its new."""
    with ExitStack() as stack:
        stack.callback(_kept.reset, _kept.set((stack, {})))
        yield


@concerning("no data")
def copy_of_pipe(path: Path) -> Path:
    if (kept := _kept.get(None)) is None:
        raise InputError(
            f"{str(path)!r} is a pipe, which can be read only once. Read it into a DataFrame, or "
            "save it as a file, and give that."
        )
    (stack, copies), status = kept, path.stat()
    if (identity := (status.st_dev, status.st_ino)) not in copies:
        with path.open("rb") as pipe:
            copies[identity] = stack.enter_context(copy_of(pipe))
    return copies[identity]
