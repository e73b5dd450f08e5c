"""Rubin's rules for estimates from several imputations."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, cast

import numpy as np
from scipy import special

from ..core.types import Floats
from ..method.estimates import Estimates, hotelling, whitening_matrix


@dataclass(frozen=True)
class Pooled(Estimates):
    """`between` is the part of the covariance that is due to imputing: (1 + 1/m) B.

    Any `cluster_df` takes the place of `complete_df`.
    """

    between: Floats
    imputations: int
    complete_df: int

    @classmethod
    def of(cls, each: Sequence[Estimates], complete_df: int) -> Pooled:
        values, count = np.array([one.value for one in each]), len(each)
        between = (1 + 1 / count) * np.atleast_2d(np.cov(values, rowvar=False))
        within = np.mean([one.covariance for one in each], axis=0)
        dfs = [one.cluster_df for one in each if one.cluster_df is not None]
        df = np.mean(dfs, axis=0) if dfs else None
        return cls(
            values.mean(axis=0), within + between, between, count, complete_df, cluster_df=df
        )

    def select(self, positions: Any) -> Pooled:
        return self.transform(np.eye(len(self.value))[positions])

    def transform(self, matrix: Floats) -> Pooled:
        moved = cast(Pooled, super().transform(matrix))
        return replace(moved, between=matrix @ self.between @ matrix.T)

    def with_se(self, se: Floats) -> Pooled:
        growth = se / np.where(self.se > 0, self.se, np.inf)
        between = self.between * np.outer(growth, growth)
        return replace(self, covariance=super().with_se(se).covariance, between=between)

    @property
    def _share_between(self) -> Floats:
        share = np.diag(self.between) / np.where(self.se > 0, self.se**2, np.inf)
        return np.clip(share, 0, 1 - 1e-9)

    @property
    def df(self) -> Floats:
        """Barnard and Rubin's."""
        share = self._share_between
        observed = _observed_df(self.complete_df if self.cluster_df is None else self.cluster_df)
        return np.maximum(1 / (share**2 / (self.imputations - 1) + 1 / (observed * (1 - share))), 1)

    @property
    def missing_information(self) -> Floats:
        share = self._share_between
        return share + (1 - share) * 2 / (self.df + 3)

    def columns(self) -> dict[str, Floats]:
        return {"missing_information": self.missing_information, "pooled_df": self.df}

    def wald_test(self) -> tuple[float, int, float]:
        """Li, Raghunathan and Rubin's D1. The statistic is its F times the degrees of freedom.

        B has too few degrees of freedom to be inverted, so it is taken to be in proportion to the
        covariance within imputations.
        """
        within = Estimates(self.value, self.covariance - self.between)
        white = whitening_matrix(within.correlation) / np.where(within.se > 0, within.se, np.inf)
        if (rank := len(white)) == 0:
            return 0.0, 0, 1.0
        whitened = self.transform(white)
        increase = float(np.trace(whitened.between)) / rank
        statistic = float(np.sum(whitened.value**2)) / (1 + increase)
        factor, complete = 1.0, float(self.complete_df)
        if self.cluster_df is not None:
            factor, complete = hotelling(self.cluster_df, rank)
        df = whitened.df[0] if rank == 1 else self._joint_df(rank, increase, complete)
        return statistic, rank, float(special.fdtrc(rank, df, factor * statistic / rank))

    def _joint_df(self, rank: int, increase: float, complete: float) -> float:
        """Reiter's. Where imputations or clusters are too few for it, a cautious bound."""
        t, observed = rank * (self.imputations - 1), float(_observed_df(complete))
        a = increase * t / max(t - 2, 1)
        c1, c2 = observed - 2 * (1 + a), observed - 4 * (1 + a)
        if t <= 4 or c2 <= 0:
            share = increase / (1 + increase)
            return 1 / (2 * share**2 / (t * (1 + 1 / rank)) + 1 / (observed * (1 - share)))
        terms = c1 / ((1 + a) ** 2 * c2) + 8 * c1 / ((1 + a) * c2**2) + 4 / ((1 + a) * c2)
        terms += 4 / (c2 * c1) + 16 * c1 / c2**3 + 8 / c2**2
        return 4 + 1 / (1 / c2 + a**2 * terms / (t - 4))


def _observed_df(complete: Floats | float) -> Floats | float:
    return complete * (complete + 1) / (complete + 3)


def imputations_needed(missing_information: float) -> int:
    """Von Hippel's number, at which other imputations would change an SE by about 5%."""
    return int(np.ceil(1 + (missing_information / 0.05) ** 2 / 2))
