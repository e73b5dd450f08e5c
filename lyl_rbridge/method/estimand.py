"""What is estimated, and on whom: all that inference must know to read the scores."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ..cohort import Cohort
from ..core.types import Floats
from ..features import Features
from .extensions.curves import times_for_curves
from .extensions.separable import share_coming_first
from .grid import Grid
from .time_lost import RISK_OF_EVENT, TIME_LOST, TIME_LOST_SQUARED, Payoff

# A curve has fewer points where each subject's values at all of them would fill the memory.
MOST_CURVE_POINTS, FEWEST_CURVE_POINTS, CURVE_CELLS = 48, 8, 5_000_000
LOST, RISK, CURVE, SQUARED = "time lost", "risk", "curve", "time lost squared"
AFTER_LOSS = "time lost after loss"
# How many times the hazards of those who stay, those lost to follow-up may have.
LOSS_FACTORS = (0.25, 0.5, 1.0, 1.5, 2.0, 3.0, 4.0, 6.0, 10.0)


@dataclass(frozen=True)
class Measure:
    """A payoff, the times up to which it is counted, and under how many regimes."""

    payoff: Payoff
    times: tuple[float, ...]
    regimes: int


@dataclass(frozen=True)
class Term:
    """What has an Omega: a continuous covariate, or a factor's level against its reference.

    A sparse level is adjusted for, but not reported.
    """

    position: int
    code: int | None = None
    reference: int | None = None
    is_sparse: bool = False

    def values(self, covariates: Features) -> Floats:
        column = covariates.values[:, self.position]
        return column if self.code is None else (column == self.code) * 1.0


@dataclass(frozen=True)
class Modifier:
    """A covariate, or a group of them, whose importance is estimated given all the others."""

    positions: tuple[int, ...]
    terms: tuple[Term, ...]

    def values(self, covariates: Features) -> list[Floats]:
        return [term.values(covariates) for term in self.terms]


@dataclass(frozen=True)
class Estimand:
    """`unidentified` gives, by a covariate's position, the reason why it has no Omega."""

    cohort: Cohort
    grid: Grid
    min_probability: float
    importance_causes: tuple[int, ...] = ()
    modifiers: tuple[Modifier, ...] = ()
    unidentified: dict[int, str] = field(default_factory=dict)
    separable: bool = False
    has_curves: bool = True
    importance_groups: dict[int, str] = field(default_factory=dict)  # by each member's position
    most_curve_points: int = MOST_CURVE_POINTS

    @cached_property
    def curve_times(self) -> Floats:
        """The horizons, and the times between them that the events call for."""
        cohort, horizons = self.cohort, self.grid.horizons
        if not self.has_curves:
            return np.array(horizons)
        cells = len(cohort) * len(cohort.causes) * len(cohort.arms)
        points = min(max(CURVE_CELLS // cells, FEWEST_CURVE_POINTS), self.most_curve_points)
        return times_for_curves(cohort.time, cohort.status, cohort.weights, horizons, points)

    @cached_property
    def measures(self) -> dict[str, Measure]:
        arms = len(self.cohort.arms)
        regimes = 2 * arms - 1 if self.separable else arms
        measures = {
            LOST: Measure(TIME_LOST, self.grid.horizons, regimes),
            RISK: Measure(RISK_OF_EVENT, self.grid.horizons, regimes),
            CURVE: Measure(RISK_OF_EVENT, tuple(self.curve_times.tolist()), arms),
        }
        # The bound on hidden confounding is for an adjusted choice of treatment at time zero.
        if self.cohort.covariates.columns and self.cohort.strategy.is_decided_at_time_zero:
            measures[SQUARED] = Measure(TIME_LOST_SQUARED, self.grid.horizons, arms)
        if self.cohort.is_lost is not None:
            measures[AFTER_LOSS] = Measure(TIME_LOST, self.grid.horizons, arms * len(LOSS_FACTORS))
        return measures

    def modifier_name(self, position: int) -> str:
        return self.importance_groups.get(position, self.cohort.covariates.names[position])

    def after_loss(self, arm: int, factor: float) -> int:
        """The regime of `AFTER_LOSS` in which those lost from this arm have this factor."""
        return LOSS_FACTORS.index(factor) * len(self.cohort.arms) + arm

    def separated(self, arm: int) -> int:
        """The regime with a treated arm's own hazard, and the control's for the other causes."""
        return len(self.cohort.arms) + arm - 1

    def causes_add_up(self, regime: int, measure: str) -> bool:
        """Under a separated regime, each cause has a world of its own."""
        return measure == AFTER_LOSS or regime < len(self.cohort.arms)

    def arm_behind(self, regime: int, measure: str) -> int:
        if measure == AFTER_LOSS:
            return regime % len(self.cohort.arms)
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
