"""The variance and the degrees of freedom of weighted sums over few clusters.

A cluster pulls an estimate towards itself in proportion to its leverage, so its residuals are too
small and the sandwich variance with them. The jackknife undoes that (MacKinnon, Nielsen and Webb,
2023). What is left is the variance's own noise, for which Student's distribution allows.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from ..core.types import Floats, Ints
from ..method.estimates import normal_deviate
from ..method.one_step import sum_by_unit

# A cluster that carries all of an estimate leaves no residual to enlarge.
LARGEST_LEVERAGE = 0.99


@dataclass(frozen=True)
class ClusterLeverage:
    """Of several estimates, each a weighted sum over the subjects."""

    shares: Floats  # each cluster's, with axes (estimate, cluster)
    variance: Floats  # each estimate's, if all subjects were independent with variance 1
    clusters: Ints

    @classmethod
    def of_means(cls, weights: Floats, clusters: Ints) -> ClusterLeverage:
        weights = weights / weights.sum(axis=1, keepdims=True)
        return cls(sum_by_unit(weights, clusters), np.sum(weights**2, axis=1), clusters)

    @classmethod
    def of_slopes(cls, weights: Floats, clusters: Ints) -> ClusterLeverage:
        variance = np.sum(weights**2, axis=1)
        return cls(sum_by_unit(weights**2, clusters) / variance[:, None], variance, clusters)

    def jackknifed(self, terms: Floats) -> Floats:
        """Influence values whose sums are the changes that leaving each cluster out would make."""
        count = np.maximum(np.count_nonzero(self.shares, axis=1, keepdims=True), 2)
        factors = np.where(self.shares > 0, np.sqrt(1 - 1 / count) * (1 + self.odds), 1)
        return terms * factors[:, self.clusters]

    @property
    def odds(self) -> Floats:
        shares = np.minimum(self.shares, LARGEST_LEVERAGE)
        return shares / (1 - shares)


def widening(df: Floats | float | None, confidence: float = 0.95) -> Floats | float:
    """How many times wider Student's interval is than the normal one."""
    if df is None:
        return 1.0
    return special.stdtrit(df, (1 + confidence) / 2) / normal_deviate(confidence)


def satterthwaite_df(parts: Sequence[ClusterLeverage]) -> Floats:
    """For the jackknife variance of a sum of `parts` in different subjects, such as two arms.

    As in Bell and McCaffrey (2002), it is tr(C)^2 / tr(C^2), where C is the covariance that the
    clusters' terms would have if subjects were independent. A part adds odds_g to C's diagonal and
    -odds_g odds_k elsewhere, times its variance.
    """
    trace = sum(one.variance * one.odds.sum(axis=1) for one in parts)
    squares = np.zeros(1)
    for one in parts:
        for other in parts:
            products = one.odds * other.odds
            diagonal = products.sum(axis=1)
            elsewhere = diagonal**2 - np.sum(products**2, axis=1)
            squares = squares + one.variance * other.variance * (diagonal + elsewhere)
    return np.maximum(trace**2 / squares, 1)
