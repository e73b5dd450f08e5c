"""What is estimated: all that inference must know to read the scores."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from ..core.types import Floats
from ..features import Features
from .grid import Grid
from .time_lost import RISK_OF_EVENT, TIME_LOST, TIME_LOST_SQUARED, Payoff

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
    """Covariates go by their positions. `unidentified` says why each of its own has no Omega."""

    grid: Grid
    arms: int
    min_probability: float
    curve_times: Floats  # the horizons, and any times between them at which risks are wanted
    bounds_confounding: bool = False
    varies_loss: bool = False  # by `LOSS_FACTORS`
    # For separable effects: `share_coming_first` on each horizon's grid.
    coming_first: tuple[Floats, ...] = ()
    importance_causes: tuple[int, ...] = ()
    modifiers: tuple[Modifier, ...] = ()
    unidentified: dict[int, str] = field(default_factory=dict)
    importance_groups: dict[int, str] = field(default_factory=dict)  # by each member's position
    bounds_propensity: bool = True

    @property
    def propensity_bound(self) -> float:
        return self.min_probability if self.bounds_propensity else 0.0

    @property
    def separable(self) -> bool:
        return bool(self.coming_first)

    @cached_property
    def measures(self) -> dict[str, Measure]:
        arms, horizons = self.arms, self.grid.horizons
        regimes = 2 * arms - 1 if self.separable else arms
        measures = {
            LOST: Measure(TIME_LOST, horizons, regimes),
            RISK: Measure(RISK_OF_EVENT, horizons, regimes),
            CURVE: Measure(RISK_OF_EVENT, tuple(self.curve_times.tolist()), arms),
        }
        if self.bounds_confounding:
            measures[SQUARED] = Measure(TIME_LOST_SQUARED, horizons, arms)
        if self.varies_loss:
            measures[AFTER_LOSS] = Measure(TIME_LOST, horizons, arms * len(LOSS_FACTORS))
        return measures

    def at_horizons_only(self) -> "Estimand":
        """Without curves, or any analysis of loss to follow-up."""
        return replace(self, curve_times=np.array(self.grid.horizons), varies_loss=False)

    def modifier_name(self, position: int, covariates: Features) -> str:
        return self.importance_groups.get(position, covariates.names[position])

    def after_loss(self, arm: int, factor: float) -> int:
        """The regime of `AFTER_LOSS` in which those lost from this arm have this factor."""
        return LOSS_FACTORS.index(factor) * self.arms + arm

    def separated(self, arm: int) -> int:
        """The regime with a treated arm's own hazard, and the control's for the other causes."""
        return self.arms + arm - 1

    def causes_add_up(self, regime: int, measure: str) -> bool:
        """Under a separated regime, each cause has a world of its own."""
        return measure == AFTER_LOSS or regime < self.arms

    def arm_behind(self, regime: int, measure: str) -> int:
        if measure == AFTER_LOSS:
            return regime % self.arms
        return regime if regime < self.arms else regime - self.arms + 1
