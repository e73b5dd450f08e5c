"""Covariates' ranks, smooth functions of two of them, and the evidence that the arm follows one.

A surface is a table over the quantile groups of both. Its prior is on products of cosines, which
are the smaller the faster they swing. Given the table's sums, its cost does not grow with the rows.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from ...core import tuning
from ...core.types import Bools, Floats, Ints


def midranks(values: Floats | Ints) -> Floats:
    """Between 0 and 1. Ties share one."""
    _, position, counts = np.unique(values, return_inverse=True, return_counts=True)
    return ((np.cumsum(counts) - counts / 2) / len(values))[position]


def quantile_groups(ranks: Floats, most: int) -> Ints:
    """Numbered from 0, with none empty."""
    groups = (ranks * most).astype(int)
    return np.cumsum(np.bincount(groups) > 0)[groups] - 1


def adjusted_scores(ranks: Floats, given: Floats, groups: int) -> Floats:
    """Normal scores among those with about the same rank in `given`, as weight for height is."""
    scores, powers = special.ndtri(ranks), np.vander(special.ndtri(given).clip(-2.5, 2.5), 4)
    # Within a group the trend would otherwise remain. Rounding keeps ties tied.
    residuals = np.round(scores - powers @ np.linalg.lstsq(powers, scores, rcond=None)[0], 9)
    group = quantile_groups(given, groups)
    sizes = np.bincount(group)
    within = midranks(group + midranks(residuals)) * len(group) - (np.cumsum(sizes) - sizes)[group]
    return special.ndtri(within / sizes[group])


@dataclass(frozen=True)
class Axis:
    """Each row's quantile group, and orthonormal waves with the axes (group, wave)."""

    group: Ints
    waves: Floats

    @classmethod
    def of(cls, ranks: Floats) -> Axis:
        group = quantile_groups(ranks, tuning.SURFACE_GROUPS)
        shares = np.bincount(group) / len(group)
        middles, root = np.cumsum(shares) - shares / 2, np.sqrt(shares)[:, None]
        cosines = np.cos(np.pi * np.outer(middles, np.arange(len(shares))))
        return cls(group.astype(np.uint8), (np.linalg.qr(cosines * root)[0] / root)[:, 1:])

    @classmethod
    def flat(cls, rows: int) -> Axis:
        """With this for its second axis, a surface is a curve."""
        return cls(np.zeros(rows, np.uint8), np.ones((1, 1)))

    @property
    def sd(self) -> Floats:
        """Each wave's prior SD, over the first's."""
        return np.arange(1.0, self.waves.shape[1] + 1) ** -tuning.SURFACE_SMOOTHNESS


@dataclass(frozen=True)
class Surface:
    """`sd` has the prior SD of each coefficient, with the axes (first's wave, second's wave)."""

    first: Floats
    second: Floats
    cell: Ints
    sd: Floats

    @classmethod
    def over(cls, first: Axis, second: Axis, size: float) -> Surface:
        cell = first.group.astype(np.intp) * len(second.waves) + second.group
        return cls(first.waves, second.waves, cell, size * np.outer(first.sd, second.sd))

    def rows(self, selection: Bools) -> Surface:
        return replace(self, cell=self.cell[selection])

    def values(self, coefficients: Floats) -> Floats:
        table = self.first @ coefficients.reshape(self.sd.shape) @ self.second.T
        return table.ravel()[self.cell]

    def sums(self, values: Floats) -> Floats:
        """The product of `values` with each coefficient's column."""
        table = np.bincount(self.cell, values, len(self.first) * len(self.second))
        return (self.first.T @ table.reshape(len(self.first), -1) @ self.second).ravel()


def likeliest_surfaces(
    axes: list[Axis], rows: Ints, residual: Floats, variance: Floats
) -> list[Surface]:
    """Those whose slowest waves best explain the `residual` of these `rows`.

    Each one's size is a multiple of its posterior root mean square. The fast waves are too faint
    for any test, but they come with the slow ones, and in a large cohort they hold the bias.
    """
    axes = [*axes, Axis.flat(len(axes[0].group))]
    waves = _slowest_waves(axes, rows)
    sd = np.tile(np.arange(1.0, tuning.WAVES_TESTED + 1) ** -tuning.SURFACE_SMOOTHNESS, len(axes))
    scores = (waves.T * residual) @ waves * np.outer(sd, sd)
    information = (waves.T**2 * variance) @ waves**2 * np.outer(sd, sd) ** 2
    first, second = np.triu_indices(len(axes), 1)
    # Under the prior, about one surface in all is needed, or less among many. Each size is half as
    # likely as the last.
    needed = min(tuning.MANY_COVARIATES / (len(axes) - 1), 1) ** 2
    doublings = np.arange(1, 7)
    squared_sizes = np.append(0, 4.0**doublings / variance.sum())
    prior = np.append(1, needed * 0.5**doublings / len(first))
    evidence = [
        _by_pair(size * scores**2 / (1 + size * information) - np.log1p(size * information)) / 2
        for size in squared_sizes
    ]
    posterior = special.softmax(np.array(evidence)[:, first, second].T + np.log(prior), axis=1)
    sizes = tuning.SURFACE_WIDENING * np.sqrt(posterior @ squared_sizes)
    likeliest = np.argsort(-sizes, kind="stable")[: tuning.MOST_SURFACES]
    return [Surface.over(axes[first[k]], axes[second[k]], sizes[k]) for k in likeliest]


def most_related(axes: list[Axis], rows: Ints) -> list[tuple[int, int]]:
    """The pairs that depend most on each other, in level or in spread, if beyond chance."""
    waves = _slowest_waves(axes, rows)
    first, second = np.triu_indices(len(axes), 1)
    chi_square = _by_pair((waves.T @ waves) ** 2 / len(rows))[first, second]
    limit = special.chdtri(tuning.WAVES_TESTED**2, 0.01 / max(len(first), 1))
    strongest = np.argsort(-chi_square, kind="stable")[: tuning.MOST_RELATED_PAIRS]
    return [(int(first[k]), int(second[k])) for k in strongest if chi_square[k] > limit]


def _slowest_waves(axes: list[Axis], rows: Ints) -> Floats:
    """As many columns for each axis. One with few groups has columns of zeros."""
    waves = np.zeros((len(rows), len(axes), tuning.WAVES_TESTED))
    for position, axis in enumerate(axes):
        slowest = axis.waves[:, : tuning.WAVES_TESTED]
        waves[:, position, : slowest.shape[1]] = slowest[axis.group[rows]]
    return waves.reshape(len(rows), -1)


def _by_pair(of_waves: Floats) -> Floats:
    axes = len(of_waves) // tuning.WAVES_TESTED
    return of_waves.reshape(axes, tuning.WAVES_TESTED, axes, -1).sum(axis=(1, 3))
