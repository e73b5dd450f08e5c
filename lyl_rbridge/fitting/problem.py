"""Everything that a task needs to know about one cross-fitting of one cohort."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass, replace
from functools import cached_property

import numpy as np

from ..common.arrays import Floats, Ints
from ..common.seeds import derive_seed
from ..errors import LearnerError
from ..inputs.cohort import Cohort
from ..maths.grid import Grid
from ..maths.payoffs import RISK_OF_EVENT, TIME_LOST, TIME_LOST_SQUARED, Payoff
from ..maths.separable import share_coming_first
from ..notes import Note, gather_notes, record
from ..workers.tasks import Output
from .modifiers import Modifier
from .plan import Plan

# Rows times grid points held at once, per hazard and arm.
BLOCK_CELLS = 400_000
# A curve has fewer points where each subject's values at all of them would fill the memory.
MOST_CURVE_POINTS, FEWEST_CURVE_POINTS, CURVE_CELLS = 24, 8, 5_000_000
LOST, RISK, CURVE, SQUARED = "time lost", "risk", "curve", "time lost squared"


@dataclass(frozen=True)
class Measure:
    """A payoff, the times up to which it is counted, and under how many regimes."""

    payoff: Payoff
    times: tuple[float, ...]
    regimes: int


@dataclass(frozen=True)
class Problem:
    """Unless it `follows_paper`, learners see times rounded up to one shared grid and regressions'
    outcomes within fences, and a shrunk model's folds share their priors."""

    cohort: Cohort
    plan: Plan
    grid: Grid
    folds: Ints
    modifiers: tuple[Modifier, ...]
    importance_causes: tuple[int, ...]
    min_probability: float
    seed: int
    follows_paper: bool
    separable: bool
    has_curves: bool = True

    @cached_property
    def curve_ends(self) -> list[Ints]:
        cells = len(self.cohort) * len(self.cohort.causes) * len(self.cohort.arms)
        points = min(max(CURVE_CELLS // cells, FEWEST_CURVE_POINTS), MOST_CURVE_POINTS)
        points = points if self.has_curves else 1
        return [self.grid.curve_ends(h, points) for h in range(len(self.grid.horizons))]

    @cached_property
    def measures(self) -> dict[str, Measure]:
        curve = [self.grid.points(h)[ends - 1] for h, ends in enumerate(self.curve_ends)]
        arms = len(self.cohort.arms)
        regimes = 2 * arms - 1 if self.separable else arms
        measures = {
            LOST: Measure(TIME_LOST, self.grid.horizons, regimes),
            RISK: Measure(RISK_OF_EVENT, self.grid.horizons, regimes),
            CURVE: Measure(RISK_OF_EVENT, tuple(np.concatenate(curve).tolist()), arms),
        }
        if self.cohort.covariates.columns:  # only an adjusted result has a sensitivity analysis
            measures[SQUARED] = Measure(TIME_LOST_SQUARED, self.grid.horizons, arms)
        return measures

    def separated(self, arm: int) -> int:
        """The regime with a treated arm's own hazard, and the control's for the other causes."""
        return len(self.cohort.arms) + arm - 1

    def arm_behind(self, regime: int) -> int:
        return regime if regime < len(self.cohort.arms) else regime - len(self.cohort.arms) + 1

    @cached_property
    def coming_first(self) -> list[Floats]:
        """`share_coming_first` on each horizon's grid."""
        cohort, shares = self.cohort, []
        for h, horizon in enumerate(self.grid.horizons):
            events = (cohort.status > 0) & (cohort.time <= horizon)
            time, weights = cohort.time[events], cohort.weights[events]
            shares.append(share_coming_first(time, weights, self.grid.points(h)))
        return shares

    def seed_for(self, *identity: object) -> int:
        return derive_seed(self.seed, *identity)

    @property
    def fold_numbers(self) -> range:
        return range(self.folds.max() + 1)

    def place(self, fold: int) -> str:
        return f"fold {self.cohort.fold_label(fold)}"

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


@contextmanager
def located(nuisance: str | None = None, place: str | None = None) -> Iterator[None]:
    """Say which nuisance, or which place such as a fold, the notes and errors within concern."""
    nuisance = nuisance and describe(nuisance)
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


def keeping_notes(function: Callable[..., Output], *arguments: object) -> Output:
    """A task's notes travel with its output, to be raised again where it is used."""
    with gather_notes() as notes:
        output = function(*arguments)
    output.facts["notes"] = [asdict(one) for one in notes]
    return output


def raise_notes(outputs: list[Output]) -> None:
    for stored in (one for output in outputs for one in output.facts["notes"]):
        record(Note(**stored))
