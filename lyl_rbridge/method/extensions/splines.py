"""Natural cubic splines, and where on a number to put their knots."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import special

from ...core.types import Floats
from ..estimates import Z_95
from ..grid import rounded_to

EVENTS_PER_KNOT = 15
# Harrell's quantiles, by the number of knots.
KNOTS_AT = {3: [0.1, 0.5, 0.9], 4: [0.05, 0.35, 0.65, 0.95], 5: [0.05, 0.275, 0.5, 0.725, 0.95]}
WINSORISED_AT = [0.01, 0.99]
POINTS_ON_A_CURVE, FEWEST_POINTS = 25, 3


@dataclass(frozen=True)
class NaturalSpline:
    """A coefficient is the curve's value at a knot. It is flat beyond `limits`, so that a typing
    error has little leverage."""

    knots: Floats
    limits: Floats

    @classmethod
    def over(cls, values: Floats, count: int) -> NaturalSpline:
        """Tied values may leave fewer knots. Two give a straight line."""
        limits = np.quantile(values, WINSORISED_AT, method="nearest")
        knots = np.unique(np.quantile(values, KNOTS_AT[count], method="nearest"))
        return cls(knots if len(knots) > 2 else limits, limits)

    def basis(self, values: Floats) -> Floats:
        """With axes (knot, value)."""
        from scipy.interpolate import CubicSpline  # slow to import

        spline = CubicSpline(self.knots, np.eye(len(self.knots)), bc_type="natural")
        values = np.clip(values, *self.limits)
        inner = np.clip(values, self.knots[0], self.knots[-1])
        return (spline(inner) + (values - inner)[:, None] * spline(inner, 1)).T


def round_quantiles(values: Floats, shares: Floats) -> Floats:
    """Distinct quantiles, rounded so that none is anyone's own exact value."""
    found = np.quantile(values, shares, method="nearest")
    return np.unique([rounded_to(one, precision_of(values)) for one in found])


def precision_of(values: Floats) -> float:
    """A hundredth of the interquartile range. Ties count once, so that they cannot make it 0."""
    lower, upper = np.quantile(np.unique(values), [0.25, 0.75])
    return float(upper - lower) / 100


def knots_for(events: int) -> int:
    """As many as so many events can support."""
    return int(np.clip(events // EVENTS_PER_KNOT, min(KNOTS_AT), max(KNOTS_AT)))


def points_along(values: Floats) -> Floats:
    """Where to report a curve: over the middle 95% of the values."""
    return round_quantiles(values, special.ndtr(np.linspace(-Z_95, Z_95, POINTS_ON_A_CURVE)))
