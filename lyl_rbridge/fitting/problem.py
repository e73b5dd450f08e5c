"""Everything that a task needs to know about one cross-fitting of one cohort."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Ints
from ..errors import LearnerError
from ..inputs.cohort import Cohort
from ..maths.grid import Grid
from ..notes import gather_notes
from ..seeds import derive_seed
from .modifiers import Modifier
from .plan import Plan

# Rows times grid points held at once, per hazard and arm.
BLOCK_CELLS = 400_000


@dataclass(frozen=True)
class Problem:
    cohort: Cohort
    plan: Plan
    grid: Grid
    folds: Ints
    modifiers: tuple[Modifier, ...]
    importance_causes: tuple[int, ...]
    min_probability: float
    seed: int

    def seed_for(self, *identity: object) -> int:
        return derive_seed(self.seed, *identity)

    def hazard_seed(self, target: str, *identity: object) -> int:
        return self.seed_for("hazard", self.plan.hazard_targets.index(target), *identity)

    def blocks(self, rows: Ints) -> list[Ints]:
        return np.array_split(rows, -(-len(rows) * len(self.grid.times) // BLOCK_CELLS))

    def split(self, fold: int) -> tuple[Ints, Ints]:
        """Training and held-out rows. With one fold, both are all the rows."""
        held_out = np.flatnonzero(self.folds == fold)
        training = np.flatnonzero(self.folds != fold)
        return training if len(training) else held_out, held_out


@dataclass(frozen=True)
class HazardOutcome:
    """The outcome from which one hazard is learnt, and the times at which to predict it."""

    values: Floats
    times: Floats


def hazard_outcome(time: Floats, status: Ints, code: int, grid: Floats) -> HazardOutcome:
    """`code` is a cause's status, or 0 for censoring.

    Someone with an event at t is not at risk of censoring at t. Moving censoring later by less
    than any gap between times tells that to every learner.
    """
    event = status == code
    if code != 0:
        return HazardOutcome(np.column_stack([time, event]), grid)
    gaps = np.diff(np.unique(np.concatenate([time, grid])))
    delay = gaps.min() / 2 if len(gaps) else grid[-1]

    def later(times: Floats) -> Floats:
        return np.maximum(times + delay, np.nextafter(times, np.inf))

    return HazardOutcome(np.column_stack([np.where(event, later(time), time), event]), later(grid))


def describe(target: str) -> str:
    if target.startswith("cause:"):
        return f"the hazard of cause {target.removeprefix('cause:')!r}"
    return {"censoring": "the censoring hazard", "treatment": "the propensity"}.get(target, target)


class Remarks:
    """Learners' warnings within a task, each with the nuisance that it concerns."""

    def __init__(self, place: str) -> None:
        self.place = place
        self.entries: list[list[str]] = []

    @contextmanager
    def about(self, nuisance: str) -> Iterator[None]:
        try:
            with gather_notes() as notes:
                yield
        except LearnerError as error:
            where = f"{describe(nuisance)}, {self.place}" if self.place else describe(nuisance)
            raise type(error)(f"In {where}: {error}") from error
        self.entries += [[describe(nuisance), self.place, text] for text in notes]
