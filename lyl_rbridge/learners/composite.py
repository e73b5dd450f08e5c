"""Ways of using learners inside `estimate`. They describe; `crossfit/` carries them out."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeVar

from .base import Learner
from .boosting import Boosted
from .forests import Forest

T = TypeVar("T")


@dataclass(frozen=True)
class PerArm:
    """A hazard learner fitted in each arm (T-learner), not once with the treatment as a column.

    Parameters
    ----------
    learner
        Any hazard learner.

    Examples
    --------
    >>> learner = lyl.learners.PerArm(lyl.learners.CoxPH())
    >>> result = lyl.estimate(example="colon", seed=1, nuisance={"censoring": learner})
    >>> result.provenance["nuisances"]["censoring"]
    'PerArm(CoxPH())'
    """

    learner: Learner

    def __repr__(self) -> str:
        return f"PerArm({self.learner!r})"


@dataclass(frozen=True)
class OutOfBag:
    """One forest, whose out-of-bag predictions stand in for cross-fitting.

    Hazard forests are grown per arm. A node size left unset is chosen by out-of-bag loss.

    Parameters
    ----------
    learner
        A forest of randomForestSRC or ranger.

    Examples
    --------
    >>> learner = lyl.learners.OutOfBag(lyl.learners.RangerClassifier())
    >>> result = lyl.estimate(example="colon", seed=1, nuisance={"treatment": learner})
    >>> result.provenance["nuisances"]["treatment"]
    'OutOfBag(RangerClassifier())'
    """

    learner: Forest

    def __repr__(self) -> str:
        return f"OutOfBag({self.learner!r})"


@dataclass(frozen=True)
class Stack:
    """A super learner: the convex combination of candidates with the least cross-validated loss.

    Parameters
    ----------
    candidates
        Learners of one kind, or their names.
    balanced
        For a propensity score: then tilt it until its weights balance the covariates.

    Examples
    --------
    >>> learner = lyl.learners.Stack(["glm", "shrunk"])
    >>> result = lyl.estimate(example="colon", seed=1, nuisance={"treatment": learner})
    >>> result.provenance["nuisances"]["treatment"]
    'Stack([Logistic(), ShrunkLogistic()])'
    """

    candidates: Sequence[Candidate]
    balanced: bool = False

    def __repr__(self) -> str:
        option = ", balanced=True" if self.balanced else ""
        return f"Stack({list(self.candidates)!r}{option})"


Candidate = Learner | PerArm | OutOfBag
Specification = Candidate | Stack


def members(specification: Specification, kind: type[T]) -> list[T]:
    """Those of this kind, among the specification and everything inside it."""
    inner: Sequence[Specification] = []
    if isinstance(specification, Stack):
        inner = specification.candidates
    elif isinstance(specification, (PerArm, OutOfBag)):
        inner = [specification.learner]
    own = [specification] if isinstance(specification, kind) else []
    return [*own, *(member for part in inner for member in members(part, kind))]


def has_trees(candidate: Candidate) -> bool:
    """Boosted trees or an out-of-bag forest, which a super learner spares itself where it can."""
    return bool(members(candidate, Boosted) or members(candidate, OutOfBag))
