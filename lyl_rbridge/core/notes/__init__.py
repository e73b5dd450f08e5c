"""Warnings as data. They are gathered into a result, or raised at once when no one is gathering.

`warnings.catch_warnings` would do, but it is not safe in threads.
"""

import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field, replace

from ...errors import LearnerError, LylWarning, listing
from ..options import naming
from ..types import Json, plain
from .doubts_about_follow_up import DOUBTS_ABOUT_FOLLOW_UP
from .doubts_about_the_table import DOUBTS_ABOUT_THE_TABLE
from .for_information import FOR_INFORMATION
from .may_be_wrong import MAY_BE_WRONG
from .needs_care import NEEDS_CARE

# A doubt is evidence that the table does not mean what we took it to mean, or cannot answer the
# question. Its check may stop at most 1 clean data set in 200: see `benchmarks/false_stops.py`.
DOUBTS = DOUBTS_ABOUT_FOLLOW_UP | DOUBTS_ABOUT_THE_TABLE
# The gravest first. `scripts/write_warnings.py` makes this page from them.
GRAVITIES = {
    "Doubts, which stop the run": DOUBTS,
    "The result may be wrong": MAY_BE_WRONG,
    "Part of it needs care": NEEDS_CARE,
    "For your information": FOR_INFORMATION,
}
PAGE = "docs/warnings.md"
KINDS = {name: kind for kinds in GRAVITIES.values() for name, kind in kinds.items()}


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
            sentence = KINDS[self.kind].tell(self.subject, self.facts)
        return f"{where}: {sentence}" if where else sentence


_gathered: ContextVar[list[Note] | None] = ContextVar("gathered", default=None)


def note(kind: str, subject: object = None, /, **facts: object) -> None:
    """`kind` is one of `KINDS`, and `facts` fill in its sentence."""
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


def raise_notes(notes: Iterable[Note]) -> None:
    for one in notes:
        record(one)


@contextmanager
def without_notes(*kinds: str) -> Iterator[None]:
    """The other notes are passed on at the end, once each."""
    with gather_notes() as notes:
        yield
    raise_notes(one for one in notes if one.kind not in kinds)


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
