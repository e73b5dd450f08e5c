"""How far unmeasured confounding could move a difference or a ratio.

Let hidden confounders explain a share c_Y of the outcome's residual variance sigma^2, and a share
c_A of the mean squared weight. The bias is then at most sigma nu sqrt(c_Y c_A / (1 - c_A))
(Chernozhukov, Cinelli, Newey, Sharma and Syrgkanis, "Long story short").
"""

import math
from dataclasses import dataclass

import numpy as np

from ...core.types import Bools, Floats
from ..estimates import Estimates
from ..weights import Weights


def squared_residuals(plug_in: Floats, martingale: Floats, second_moment: Floats) -> Floats:
    """(Y - R_0)^2, with the scores of Y and of Y^2 in their place, since Y may be censored."""
    return second_moment - 2 * plug_in * (plug_in + martingale) + plug_in**2


def squared_weight(
    weights: Weights, arms: list[int], members: Bools, sampling: Floats
) -> tuple[float, Floats]:
    """nu^2 for the difference of two `arms`, and its influence values.

    `members` says who is in each of the two. The one-step form is used, unless a few large weights
    take it below what is possible. A small nu^2 would flatter the result.
    """
    scale = weights.share.mean()
    plug_in = np.sum(members * weights.inverse[arms], axis=0) ** 2 / sampling
    terms = 2 * weights.share * weights.inverse[arms].sum(axis=0) / sampling - plug_in
    if terms.mean() / scale**2 < np.sum(1 / np.mean(members * sampling, axis=1)):
        terms = plug_in
    value = terms.mean() / scale**2
    return value, terms / scale**2 + value * (sampling - 2 * weights.share / scale)


def strength(outcome_share: Floats | float, treatment_share: Floats | float) -> Floats:
    """The largest bias, in units of sigma nu."""
    with np.errstate(divide="ignore", invalid="ignore"):
        found = np.sqrt(np.divide(outcome_share * treatment_share, 1 - treatment_share))
    return np.where(outcome_share == 0, 0.0, found)


def equal_share(strength: float) -> float:
    """The c_Y = c_A that has this strength."""
    return 2 * strength / (strength + math.sqrt(strength**2 + 4))


@dataclass(frozen=True)
class Bound:
    """`estimates` are the difference, sigma^2 and nu^2. The limits are the difference's own."""

    estimates: Estimates
    lower: float
    upper: float

    @property
    def exists(self) -> bool:
        """With few events, the estimate of sigma^2 can be zero or less."""
        return bool(self.estimates.value[1] > 0 and self.estimates.se[0] > 0)

    @property
    def scale(self) -> float:
        return math.sqrt(self.estimates.value[1] * self.estimates.value[2])

    @property
    def robustness_value(self) -> float:
        return equal_share(abs(self.estimates.value[0]) / self.scale)

    @property
    def robustness_value_limit(self) -> float:
        """The share at which the bound's interval first holds zero."""
        from scipy.optimize import brentq  # slow to import

        if self.lower <= 0 <= self.upper:
            return 0.0
        side = 1 if self.estimates.value[0] < 0 else -1
        to_the_estimate = abs(self.estimates.value[0]) / self.scale
        if side * self.limit(0, side) >= 0:
            return 0.0
        if side * self.limit(to_the_estimate, side) <= 0:
            return equal_share(to_the_estimate)
        return equal_share(brentq(self.limit, 0, to_the_estimate, args=(side,)))

    def limit(self, strength: float, side: int) -> float:
        """The interval's upper (1) or lower (-1) limit, moved out by the bound and its error.

        The interval keeps its reach in SEs, and so any allowance for few events or imputations.
        """
        difference, sigma2, nu2 = self.estimates.value
        bias = strength * self.scale
        slopes = np.array([[1, side * bias / (2 * sigma2), side * bias / (2 * nu2)]])
        growth = self.estimates.transform(slopes).se[0] / self.estimates.se[0]
        reach = (self.upper if side > 0 else self.lower) - difference
        return float(difference + side * bias + reach * growth)


def gains(with_it: Floats, without_it: Floats) -> tuple[float, float]:
    """c_Y and c_A for a confounder as strong as a covariate, from (sigma^2, nu^2) of two fits."""
    outcome = without_it[0] / with_it[0] - 1
    treatment = with_it[1] / without_it[1] - 1
    return float(np.clip(outcome, 0, 1)), float(np.clip(treatment, 0, 1))


def shares_that_reach(needed: float, outcome: float, treatment: float) -> tuple[float, float]:
    """c_Y and c_A, with the smaller raised until their strength is as `needed`, or else both."""
    if strength(outcome, treatment) >= needed:
        return outcome, treatment
    equal = equal_share(needed)
    if outcome > equal:
        return outcome, needed**2 / (outcome + needed**2)
    if treatment > equal:
        # At c_A = 1 any share of the outcome leaves no bound.
        return (needed**2 * (1 - treatment) / treatment if treatment < 1 else equal), treatment
    return equal, equal


def e_value(ratio: float) -> float:
    """VanderWeele and Ding's, which holds for a ratio of means of any non-negative outcome."""
    larger = max(ratio, 1 / ratio)
    return larger + math.sqrt(larger * (larger - 1))


def e_value_limit(lower: float, upper: float) -> float:
    if lower <= 1 <= upper:
        return 1.0
    return e_value(lower if lower > 1 else upper)
