"""Warnings that are gathered into a result, or raised at once when no one is gathering.

`warnings.catch_warnings` would do, but it is not safe in threads.
"""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from .errors import LylWarning

_gathered: ContextVar[list[str] | None] = ContextVar("gathered", default=None)


def note(text: str) -> None:
    gathered = _gathered.get()
    if gathered is None:
        warnings.warn(text, LylWarning, stacklevel=3)
    elif text not in gathered:
        gathered.append(text)


@contextmanager
def gather_notes() -> Iterator[list[str]]:
    gathered: list[str] = []
    token = _gathered.set(gathered)
    try:
        yield gathered
    finally:
        _gathered.reset(token)
