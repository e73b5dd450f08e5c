"""Estimates with their joint covariance, from per-subject influence values."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Protocol

import numpy as np
from scipy import special

from ..core.types import Floats, Ints
from .one_step import covariance, sum_by_unit

Z_95 = float(special.ndtri(0.975))
# The number of events at which the guards against having few are at half strength.
HALF_FADED_AT = 15

Limits = tuple[Floats, Floats]


class Intervals(Protocol):
    def limits(self, z: Floats | float) -> Limits:
        """The lower and upper limits at the level of z standard errors."""

    @property
    def reported_se(self) -> Floats:
        """The standard errors that agree with the limits."""


class Tests(Intervals, Protocol):
    @property
    def p_values(self) -> Floats:
        """For no effect. Each is below a level exactly when that level's interval excludes it."""


def normal_deviate(confidence: float) -> float:
    return float(special.ndtri((1 + confidence) / 2))


def se_of_reaches(down: Floats, up: Floats) -> Floats:
    """From how far a 95% interval reaches on each side: the mean of the variances that they imply.

    Half the width would not do. For a Poisson count, 1.96 of those cover as little as 87%.
    """
    return np.sqrt((down**2 + up**2) / 2) / Z_95


def fade(events: Floats) -> Floats:
    """From 1 for no events towards 0 for many."""
    return 1 / (1 + (events / HALF_FADED_AT) ** 3)


def design_effect(terms: Floats, clusters: Ints | None, pooled: bool = False) -> Floats:
    """How many times clustering multiplies the variance of each row's sum, and at least 1."""
    axis = None if pooled else 1
    alone = np.maximum(np.sum(terms**2, axis), np.finfo(float).tiny)
    return np.maximum(np.sum(sum_by_unit(terms, clusters) ** 2, axis) / alone, 1)


@dataclass(frozen=True)
class Estimates:
    """With `cluster_df`, the covariance is estimated on so few degrees of freedom.

    `influence` has the axes (estimate, subject). It is large, and kept only on request.
    """

    value: Floats
    covariance: Floats
    cluster_df: Floats | None = field(default=None, kw_only=True)
    influence: Floats | None = field(default=None, kw_only=True)

    @classmethod
    def from_influence(cls, value: Floats, influence: Floats, clusters: Ints | None) -> Estimates:
        return cls(value, covariance(influence, clusters))

    @property
    def se(self) -> Floats:
        return np.sqrt(np.maximum(np.diag(self.covariance), 0))

    @property
    def reported_se(self) -> Floats:
        return self.se

    @property
    def df(self) -> Floats | None:
        """Of Student's distribution, or None for the normal."""
        return self.cluster_df

    @property
    def correlation(self) -> Floats:
        se = np.where(self.se > 0, self.se, np.inf)
        return self.covariance / np.outer(se, se)

    @property
    def p_values(self) -> Floats:
        """Two-sided, against zero. An estimate with no variance is no evidence."""
        return 2 * special.ndtr(-np.abs(self.value) / np.where(self.se > 0, self.se, np.inf))

    def limits(self, z: Floats | float) -> Limits:
        return self.value - z * self.se, self.value + z * self.se

    def select(self, positions: Any) -> Estimates:
        df = None if self.cluster_df is None else self.cluster_df[positions]
        covariance = self.covariance[np.ix_(positions, positions)]
        return Estimates(self.value[positions], covariance, cluster_df=df)

    def transform(self, matrix: Floats) -> Estimates:
        """A combination has the fewest degrees of freedom of those that enter it."""
        df = self.cluster_df
        if df is not None:
            df = np.where(matrix != 0, df, df.max()).min(axis=1)
        covariance = matrix @ self.covariance @ matrix.T
        moved = replace(self, value=matrix @ self.value, covariance=covariance, cluster_df=df)
        return (
            moved if self.influence is None else replace(moved, influence=matrix @ self.influence)
        )

    def with_value(self, value: Floats, slope: Floats | float) -> Estimates:
        """A function of these estimates, with its derivative. The covariance keeps its scale."""
        if self.influence is None:
            return replace(self, value=value)
        return replace(self, value=value, influence=np.reshape(slope, (-1, 1)) * self.influence)

    def with_se(self, se: Floats) -> Estimates:
        correlation = self.correlation
        np.fill_diagonal(correlation, 1)
        return replace(self, covariance=correlation * np.outer(se, se))

    def columns(self) -> dict[str, Floats]:
        """What a table says of these estimates beside their intervals."""
        return {} if self.cluster_df is None else {"cluster_df": self.cluster_df}

    def deviate(self, z: float) -> Floats | float:
        """The deviate of Student's distribution that has the level of z."""
        return z if self.df is None else -special.stdtrit(self.df, special.ndtr(-z))

    def limits_of(self, intervals: Intervals, z: float) -> Limits:
        return intervals.limits(self.deviate(z))

    def p_values_of(self, tests: Tests) -> Floats:
        if self.df is None:
            return tests.p_values
        return 2 * special.stdtr(self.df, special.ndtri(np.maximum(tests.p_values / 2, 1e-300)))

    def wald_test(self) -> tuple[float, int, float]:
        """The statistic, degrees of freedom and p-value for all estimates being zero."""
        whitening = whitening_matrix(self.correlation)
        if (rank := len(whitening)) == 0:
            return 0.0, 0, 1.0
        z = self.value / np.where(self.se > 0, self.se, np.inf)
        statistic = float(np.sum((whitening @ z) ** 2))
        if self.cluster_df is None:
            return statistic, rank, float(special.chdtrc(rank, statistic))
        factor, df = hotelling(self.cluster_df, rank)
        return statistic, rank, float(special.fdtrc(rank, df, factor * statistic / rank))


def hotelling(cluster_df: Floats, rank: int) -> tuple[float, float]:
    """The factor and the denominator's degrees of freedom that make a Wald statistic an F.

    Both are NaN where the clusters are too few to test so many estimates together.
    """
    df = 1 / np.mean(1 / cluster_df)
    return ((df - rank + 1) / df, df - rank + 1) if df > rank - 0.01 else (np.nan, np.nan)


def whitening_matrix(correlation: Floats) -> Floats:
    """Turns normals with this correlation into as many independent ones as its rank."""
    variances, directions = np.linalg.eigh(correlation)
    kept = variances > 1e-10
    return (directions[:, kept] / np.sqrt(variances[kept])).T


def combine_repeats(repeats: Sequence[Estimates]) -> Estimates:
    """The median over splits, with the spread between splits added to the variance.

    The variance is the median of se^2 + (estimate - median)^2. An entrywise median need not be
    a covariance matrix, so correlations come from the mean.
    """
    if len(repeats) == 1:
        return repeats[0]
    median = np.median([one.value for one in repeats], axis=0)
    inflated = np.array(
        [one.covariance + np.outer(one.value - median, one.value - median) for one in repeats]
    )
    se = np.sqrt(np.median(np.diagonal(inflated, axis1=1, axis2=2), axis=0))
    correlation = Estimates(median, inflated.mean(axis=0)).correlation
    dfs = [one.cluster_df for one in repeats if one.cluster_df is not None]
    df = np.median(dfs, axis=0) if dfs else None
    return Estimates(median, correlation * np.outer(se, se), cluster_df=df)
