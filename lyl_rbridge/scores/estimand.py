"""What is estimated, and on whom: all that inference must know to read the scores."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ..common.arrays import Floats, Ints
from ..features import Features
from ..inputs.cohort import Cohort
from ..maths.grid import Grid
from ..maths.payoffs import RISK_OF_EVENT, TIME_LOST, TIME_LOST_SQUARED, Payoff
from ..maths.separable import share_coming_first

# With fewer, a level's own residuals say nothing of its variance, and its test rejects falsely.
FEWEST_PER_LEVEL_AND_ARM = 5
# A curve has fewer points where each subject's values at all of them would fill the memory.
MOST_CURVE_POINTS, FEWEST_CURVE_POINTS, CURVE_CELLS = 24, 8, 5_000_000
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
class Modifier:
    """A covariate whose importance is estimated.

    `contrasts` is `(None,)` for a number. For a factor it holds the codes of the levels that are
    compared with `reference`; those in `sparse` are adjusted for but not reported.
    """

    position: int
    contrasts: tuple[int | None, ...] = (None,)
    reference: int | None = None
    sparse: tuple[int, ...] = ()

    def values(self, covariates: Features) -> list[Floats]:
        column = covariates.values[:, self.position]
        return [column if code is None else (column == code) * 1.0 for code in self.contrasts]


@dataclass(frozen=True)
class Estimand:
    """`unidentified` gives, by a covariate's position, the reason why it is not a modifier."""

    cohort: Cohort
    grid: Grid
    min_probability: float
    importance_causes: tuple[int, ...] = ()
    modifiers: tuple[Modifier, ...] = ()
    unidentified: dict[int, str] = field(default_factory=dict)
    separable: bool = False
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
        # The bound on hidden confounding is for an adjusted choice of treatment at time zero.
        if self.cohort.covariates.columns and self.cohort.stretches is None:
            measures[SQUARED] = Measure(TIME_LOST_SQUARED, self.grid.horizons, arms)
        if self.cohort.is_lost is not None:
            measures[AFTER_LOSS] = Measure(TIME_LOST, self.grid.horizons, arms * len(LOSS_FACTORS))
        return measures

    def after_loss(self, arm: int, factor: float) -> int:
        """The regime of `AFTER_LOSS` in which those lost from this arm have this factor."""
        return LOSS_FACTORS.index(factor) * len(self.cohort.arms) + arm

    def separated(self, arm: int) -> int:
        """The regime with a treated arm's own hazard, and the control's for the other causes."""
        return len(self.cohort.arms) + arm - 1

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
