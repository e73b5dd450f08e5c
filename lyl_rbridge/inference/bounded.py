"""Intervals for means of time lost, and for their contrasts, that hold where events are few.

Such a mean is a weighted count of events. Its variance rises with it, so the sandwich variance
is too small exactly when the estimate is too low, and is zero for an arm without events.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import special

from ..core.types import Bools, Floats
from ..method.estimates import Z_95, Limits, fade, se_of_reaches

LARGEST_Z = 38.0  # beyond it the normal tail underflows
# A contrast reaches at least this share of the plain interval's way. The lower limit of a Poisson
# count of 3 reaches 0.7 of it.
LEAST_REACH = 2 / 3


def possible(by_cause: Floats, most: Floats) -> Floats:
    """Means with axes (mean, cause), moved so that none is negative and no sum is over `most`.

    Each cause gives up the same share of itself, since its variance rises with it.
    """
    by_cause = np.maximum(by_cause, 0)
    return by_cause / np.maximum(by_cause.sum(axis=1) / most, 1)[:, None]


@dataclass(frozen=True)
class BoundedMeans:
    """Estimates of means that lie between 0 and `most`, each array with an entry per mean.

    `rise` is how far one more subject with an event would raise a mean that is near 0. `fall` is
    how far one more without an event would lower a mean that is near `most`.
    """

    value: Floats
    se: Floats
    most: Floats
    rise: Floats
    fall: Floats

    def mirrored(self) -> BoundedMeans:
        """`most` minus these: the time that is not lost."""
        return BoundedMeans(self.most - self.value, self.se, self.most, self.fall, self.rise)

    def where(self, is_kept: Bools, others: BoundedMeans) -> BoundedMeans:
        pairs = zip(vars(self).values(), vars(others).values(), strict=True)
        return BoundedMeans(*(np.where(is_kept, *pair) for pair in pairs))

    def limits(self, z: Floats | float) -> Limits:
        return self.lower_limit(z), self.upper_limit(z)

    @property
    def reported_se(self) -> Floats:
        lower, upper = self.limits(Z_95)
        return np.maximum(se_of_reaches(self.value - lower, upper - self.value), self.se)

    def lower_limit(self, z: Floats | float) -> Floats:
        return self.most - self.mirrored().upper_limit(z)

    def upper_limit(self, z: Floats | float) -> Floats:
        """Normal on the arcsine scale, after adding an event, as exact binomial limits do.

        With no events the 95% limit is 3.9 events, where the Poisson's is 3.7.
        """
        share, variance = np.clip(self.value / self.most, 0, 1), (self.se / self.most) ** 2
        rise, fall = self.rise / self.most * (1 - share), self.fall / self.most * share
        # Less is added at lower levels, so that the interval closes on the estimate as z falls.
        added = fade(variance / np.maximum(rise, fall) ** 2) * np.minimum(z / Z_95, 1)
        start, se = np.minimum(share + added * rise, 1), np.sqrt(variance + added * rise**2)
        # Within an SE of an end the scale is so steep that noise alone would set the limit.
        margin = np.clip(se, 1e-300, 0.5)
        steady = np.clip(start, margin, 1 - np.maximum(margin, 1e-15))
        angle = np.arcsin(np.sqrt(steady)) + z * se / (2 * np.sqrt(steady * (1 - steady)))
        reach = np.sin(np.minimum(angle, np.pi / 2)) ** 2 - steady
        # The scale ends at 1, and so must the interval, however far `steady` lies above `start`.
        reach *= np.maximum((1 - start) / (1 - steady), 1)
        return self.most * np.where(start + reach > 1 - 1e-12, 1, start + reach)


@dataclass(frozen=True)
class Difference:
    """`first` minus `second`, by the method of variance estimates recovery (MOVER).

    Each arm's variance is read from its own limit, on the side that matters.
    """

    first: BoundedMeans
    second: BoundedMeans
    value: Floats
    se: Floats

    def mirrored(self) -> Difference:
        return Difference(self.first.mirrored(), self.second.mirrored(), -self.value, self.se)

    def swapped(self) -> Difference:
        return Difference(self.second, self.first, -self.value, self.se)

    def limits(self, z: Floats | float) -> Limits:
        most = self.first.most
        lower, upper = self.value - self._reach_down(z), self.value + self.swapped()._reach_down(z)
        return np.clip(lower, -most, most), np.clip(upper, -most, most)

    @property
    def reported_se(self) -> Floats:
        reaches = self._reach_down(Z_95), self.swapped()._reach_down(Z_95)
        return np.maximum(se_of_reaches(*reaches), self.se)

    @property
    def covariance(self) -> Floats:
        """Of `first` and `second`."""
        product = self.first.se * self.second.se
        return np.clip((self.first.se**2 + self.second.se**2 - self.se**2) / 2, -product, product)

    @property
    def p_values(self) -> Floats:
        return 2 * special.ndtr(-self.z_against(0.0))

    def z_against(self, null: Floats | float) -> Floats:
        """The z at which the interval first reaches `null`, by ever finer scans.

        An interval need not widen at every z, and SciPy's solvers take one root at a time.
        """
        low, step = np.zeros_like(self.value), LARGEST_Z
        is_above, distance = self.value > null, np.abs(self.value - null)
        first = self.first.where(is_above, self.second)
        downwards = Difference(first, self.second.where(is_above, self.first), distance, self.se)
        for _ in range(8):
            step /= 32
            reached = downwards._reach_down(low + step * np.arange(1, 32)[:, None]) >= distance
            low = low + step * np.where(reached.any(axis=0), reached.argmax(axis=0), 31)
        return low

    def se_towards_common_value(self) -> Floats:
        """Standard errors for testing that the differences are equal.

        Each is read from the limit on the side of the weighted mean, at the level that reaches it.
        """
        lower, upper = self.limits(Z_95)
        common = float(np.average(self.value, weights=(upper - lower) ** -2.0))
        z = np.maximum(self.z_against(common), Z_95)
        return np.where(self.value > common, self._reach_down(z), self.swapped()._reach_down(z)) / z

    def parts_down(self, z: Floats | float) -> tuple[Floats, Floats, Floats]:
        """How far `first` reaches down and `second` up, and the covariance of the two reaches."""
        first, second = self.first, self.second
        down = np.maximum(first.value - first.lower_limit(z), LEAST_REACH * z * first.se)
        up = np.maximum(second.upper_limit(z) - second.value, LEAST_REACH * z * second.se)
        product = np.maximum(first.se * second.se, np.finfo(float).tiny)
        # What reaches beyond z SEs stands for unseen events, which the arms do not share.
        shared = np.minimum(down, z * first.se) * np.minimum(up, z * second.se)
        return down, up, self.covariance / product * shared

    def _reach_down(self, z: Floats | float) -> Floats:
        down, up, covariance = self.parts_down(z)
        return np.sqrt(np.maximum(down**2 + up**2 - 2 * covariance, 0))


@dataclass(frozen=True)
class Ratio:
    """The ratios r for which the interval of first - r second holds 0, as in Fieller's theorem.

    Both means must be positive. The upper limit is infinite where `second` may be 0.
    """

    difference: Difference

    def limits(self, z: Floats | float) -> Limits:
        with np.errstate(divide="ignore"):
            return self._lower_limit(z), 1 / Ratio(self.difference.swapped())._lower_limit(z)

    @property
    def reported_se(self) -> Floats:
        """By the delta method, so that over the ratio it is the logarithm's."""
        first, second = self.difference.first, self.difference.second
        ratio = first.value / second.value
        variance = first.reported_se**2 + (ratio * second.reported_se) ** 2
        variance -= 2 * ratio * self.difference.covariance
        return np.sqrt(np.maximum(variance, 0)) / second.value

    @property
    def p_values(self) -> Floats:
        first, second = self.difference.first, self.difference.second
        return Difference(first, second, first.value - second.value, self.difference.se).p_values

    def _lower_limit(self, z: Floats | float) -> Floats:
        """The lesser root of (first - r second)^2 = down^2 + r^2 up^2 - 2 r covariance."""
        first, second = self.difference.first.value, self.difference.second.value
        down, up, covariance = self.difference.parts_down(z)
        a, b, c = second**2 - up**2, first * second - covariance, first**2 - down**2
        denominator = b + np.sqrt(np.maximum(b**2 - a * c, 0))
        return np.divide(c, denominator, out=np.zeros_like(c), where=(c > 0) & (denominator > 0))
