"""A pipe gives its content only once, but an analysis may read its data several times."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from pathlib import Path

from ..errors import InputError, concerning
from . import scratch

# What removes the copies, and each copy by its pipe's device and inode.
_kept: ContextVar[tuple[ExitStack, dict[tuple[int, int], Path]]] = ContextVar("pipes")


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
            copies[identity] = stack.enter_context(scratch.copy_of(pipe))
    return copies[identity]
