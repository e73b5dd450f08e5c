"""Ways of using learners inside `estimate`. They describe; `fitting/` carries them out."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from .base import Learner
from .forests import Forest


@dataclass(frozen=True)
class PerArm:
    """A hazard learner fitted in each arm (T-learner), not once with the treatment as a column."""

    learner: Learner

    def __repr__(self) -> str:
        return f"PerArm({self.learner!r})"


@dataclass(frozen=True)
class OutOfBag:
    """One forest, whose out-of-bag predictions stand in for cross-fitting.

    Hazard forests are grown per arm. A node size left unset is chosen by out-of-bag loss.
    """

    learner: Forest

    def __repr__(self) -> str:
        return f"OutOfBag({self.learner!r})"


@dataclass(frozen=True)
class Stack:
    """The convex combination of candidates that has the least out-of-sample loss.

    A `balanced` stack of propensities is then tilted until its weights balance the covariates.
    """

    candidates: Sequence[Candidate]
    balanced: bool = False

    def __repr__(self) -> str:
        option = ", balanced=True" if self.balanced else ""
        return f"Stack({list(self.candidates)!r}{option})"


Candidate = Learner | PerArm | OutOfBag
Specification = Candidate | Stack


def members(specification: Specification) -> Iterator[Specification]:
    """The specification and everything inside it."""
    yield specification
    if isinstance(specification, Stack):
        for candidate in specification.candidates:
            yield from members(candidate)
    elif isinstance(specification, (PerArm, OutOfBag)):
        yield from members(specification.learner)
