"""Warnings as data. They are gathered into a result, or raised at once when no one is gathering.

`warnings.catch_warnings` would do, but it is not safe in threads.
"""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field, replace

from ...errors import LearnerError, LylWarning, listing
from ..options import naming
from ..types import Json, plain
from .doubts import DOUBTS
from .sentences import word


@dataclass(frozen=True)
class Note:
    """`subject` is the column, cause, arm or learner concerned, and `facts` what was seen of it.

    A learner's note also names the `nuisance` that it was fitting, and `places` such as folds.
    A doubt stops an analysis until the user accepts it, and is then a warning like any other.
    """

    kind: str
    subject: str | None = None
    facts: dict[str, Json] = field(default_factory=dict)
    nuisance: str | None = None
    places: list[str] = field(default_factory=list)
    is_doubt: bool = False

    def __str__(self) -> str:
        where = listing(self.places, 3, quoted=False)
        if self.nuisance:
            where = f"In {self.nuisance} ({where})" if where else f"In {self.nuisance}"
        with naming("flags"):  # a result reads the same however it was asked for
            sentence = word(self.kind, self.subject, self.facts)
        return f"{where}: {sentence}" if where else sentence


_gathered: ContextVar[list[Note] | None] = ContextVar("gathered", default=None)


def note(kind: str, subject: object = None, /, **facts: object) -> None:
    """`kind` names one of the sentences in this package, and `facts` fill it in."""
    record(Note(kind, None if subject is None else str(subject), plain(facts)))


def doubt(kind: str, subject: object = None, /, stops: bool = True, **facts: object) -> None:
    """As `note`, but the analysis stops. Where the evidence is too slight, `stops` is false."""
    assert kind in DOUBTS, kind
    record(
        Note(kind, None if subject is None else str(subject), plain(facts), is_doubt=bool(stops))
    )


def record(new: Note) -> None:
    """Notes that differ only in their places become one."""
    gathered = _gathered.get()
    if gathered is None:
        warnings.warn(str(new), LylWarning, stacklevel=4)
        return
    for position, old in enumerate(gathered):
        if replace(old, places=new.places) == new:
            gathered[position] = replace(old, places=[*dict.fromkeys(old.places + new.places)])
            return
    gathered.append(new)


@contextmanager
def gather_notes() -> Iterator[list[Note]]:
    gathered: list[Note] = []
    token = _gathered.set(gathered)
    try:
        yield gathered
    finally:
        _gathered.reset(token)


@contextmanager
def once_each() -> Iterator[None]:
    with gather_notes() as notes:
        yield
    for one in notes:
        record(one)


@contextmanager
def without_notes(kind: str) -> Iterator[None]:
    with gather_notes() as notes:
        yield
    for one in notes:
        if one.kind != kind:
            record(one)


@contextmanager
def located(nuisance: str | None = None, place: str | None = None) -> Iterator[None]:
    """Say which nuisance, or which place such as a fold, the notes and errors within concern."""
    try:
        with gather_notes() as notes:
            yield
    except LearnerError as error:
        where = ", ".join(filter(None, [nuisance and f"In {nuisance}", place]))
        raise type(error)(f"{where}: {error}") from error
    for one in notes:
        places = one.places
        if place:
            places = [f"{place}, {inner}" for inner in places] or [place]
        record(replace(one, nuisance=one.nuisance or nuisance, places=places))
