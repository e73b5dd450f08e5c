"""Designs on winsorised covariates or their normal scores, so that no row has much leverage."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np
from scipy import special

from ..core import tuning
from ..core.types import Floats, Ints
from ..features import Features
from .design import Design

# The sets of columns that share a prior, in the order of `WinsorisedDesign.groups`.
GROUPS = ("treatment", "main", "treatment products", "products", "curves", "cuts")


@dataclass(frozen=True)
class Scale:
    """A rising map of one number, linear between its knots and flat beyond them."""

    knots: Floats
    values: Floats

    @classmethod
    def learn(cls, column: Floats) -> Scale:
        """Normal scores for a skewed or heavy-tailed number. Any other is winsorised."""
        ordered = np.sort(column)
        tail = max(len(ordered) // 20, 1) if len(ordered) > 3 else 0
        low, high = ordered[tail], ordered[-1 - tail]
        # For a normal variable the limits are 3.3 SD from the mean.
        winsorised = np.clip(ordered, low - (high - low) / 2, high + (high - low) / 2)
        if high > low and _is_regular(winsorised):
            return cls(winsorised[[0, -1]], winsorised[[0, -1]])
        shares = special.ndtr(np.linspace(-3, 3, tuning.SCORE_KNOTS))
        knots = np.unique(ordered[np.round(shares * (len(ordered) - 1)).astype(int)])
        below, up_to = np.searchsorted(ordered, knots), np.searchsorted(ordered, knots, "right")
        return cls(knots, special.ndtri((below + up_to) / (2 * len(ordered))))

    def __call__(self, column: Floats) -> Floats:
        return np.interp(column, self.knots, self.values)


@dataclass(frozen=True)
class WinsorisedDesign(Design):
    """`Design` on winsorised numbers, with bounded curves in place of splines.

    The product of two numbers has heavy tails. In its place are two `switches`: each number's slope
    may differ between the low and the high values of the other.

    A column of two values moves by 2 between them, however rare one is. In units of its SD a rare
    exposure would be huge, and a prior on its coefficients would not restrain them.
    """

    scales: dict[int, Scale] = field(default_factory=dict)
    is_treatment: Ints = field(default_factory=lambda: np.empty(0, dtype=int))
    switches: Ints = field(default_factory=lambda: np.empty((0, 2), dtype=int))

    @classmethod
    def learn(cls, features: Features, terms: str) -> WinsorisedDesign:
        scales = {
            position: Scale.learn(values)
            for position, (column, values) in enumerate(features.items())
            if column.levels is None and _has_three_values(values)
        }
        winsorised = _winsorise(features, scales)
        plain = Design.learn(winsorised, terms)
        main = plain.main_effects(winsorised)
        two_valued = np.array([not _has_three_values(values) for values in main.T], dtype=bool)
        scale = plain.scale * np.where(two_valued, np.ptp(main, axis=0) / 2, 1)
        # Two knots fewer than values leave room for the square; the rest carry waves.
        knots = {
            position: np.linspace(
                main[:, position].min(),
                main[:, position].max(),
                min(len(np.unique(main[:, position])), tuning.HIGHEST_WAVE + 1),
            )
            for position in plain.knots
        }
        treatment = [features.columns[one].is_treatment for one in plain.sources(features)]
        design = cls(**vars(plain), scales=scales, is_treatment=np.array(treatment, dtype=int))
        left, right = plain.products.T
        switched = ~two_valued[left] & ~two_valued[right] & (left != right)
        products, pairs = plain.products[~switched], plain.products[switched]
        switches = np.vstack([pairs, pairs[:, ::-1]])
        return replace(design, scale=scale, knots=knots, products=products, switches=switches)

    def main_effects(self, features: Features) -> Floats:
        return super().main_effects(_winsorise(features, self.scales))

    @property
    def width(self) -> int:
        return super().width + len(self.switches)

    def matrix(self, features: Features) -> Floats:
        plain = super().matrix(features)
        switch, slope = self.switches.T
        return np.hstack([plain, np.tanh(3 * plain[:, switch]) * plain[:, slope]])

    def curves(self, x: Floats, knots: Floats) -> Floats:
        """The square, and cosines over the range that are the smaller the faster they swing."""
        waves = np.arange(3, len(knots))
        position = (x[:, None] - knots[0]) / (knots[-1] - knots[0])
        return np.column_stack([(x**2 - 1) / 1.5, np.cos(np.pi * waves * position) * 2 / waves])

    @property
    def groups(self) -> Ints:
        """Each column's position in `GROUPS`."""
        with_treatment = self.is_treatment[self.products].any(axis=1)
        names = [
            *np.where(self.is_treatment, "treatment", "main"),
            *np.where(with_treatment, "treatment products", "products"),
            *["curves"] * sum(len(knots) - 2 for knots in self.knots.values()),
            *["cuts"] * len(self.cuts),
            *["products"] * len(self.switches),
        ]
        return np.array([GROUPS.index(name) for name in names], dtype=int)


def _is_regular(values: Floats) -> bool:
    z = (values - values.mean()) / values.std()
    squares = z * z
    skewness, kurtosis = float(np.mean(squares * z)), float(np.mean(squares**2))
    return abs(skewness) <= tuning.LARGEST_SKEWNESS and kurtosis <= tuning.LARGEST_KURTOSIS


def _has_three_values(values: Floats) -> bool:
    return bool(np.any((values > values.min()) & (values < values.max())))


def _winsorise(features: Features, scales: dict[int, Scale]) -> Features:
    values = features.values.copy()
    for position, scale in scales.items():
        values[:, position] = scale(values[:, position])
    return Features(values, features.columns)
