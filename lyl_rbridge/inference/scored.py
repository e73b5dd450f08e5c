"""The one route from a cohort's scores to estimates."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeVar

import numpy as np

from ..cohort import Cohort
from ..core.document import Row
from ..core.options import EVERYONE
from ..core.types import Bools, Floats, Ints
from ..method.estimand import Estimand
from ..method.estimates import Estimates, Intervals, combine_repeats, normal_deviate
from ..method.scores import Scores
from ..method.weights import TINY, Weights
from .clusters import ClusterLeverage, satterthwaite_df, widening
from .pooling import Pooled

CONTROL = 0
T = TypeVar("T")
Causes = int | tuple[int, ...]  # the position of one, or those of several together


@dataclass(frozen=True)
class Repeat:
    """One cross-fitting, with the weights that make means of its values."""

    scores: Scores
    weights: Weights
    imputation: int  # its position in the cohort's `completed`
    arms: Ints  # each subject's

    def on_outcomes(self, arm: int) -> Floats:
        """The weight of each subject's outcome in their score for this arm's effect."""
        return self.weights.own / self.weights.tilt * np.isin(self.arms, [CONTROL, arm])

    @cached_property
    def effect_scores(self) -> Floats:
        return self.scores.of_effects(self.weights)


@dataclass(frozen=True)
class ScoredCohort:
    """A cohort with everyone's scores, and the way in which intervals are to be made of them."""

    cohort: Cohort
    estimand: Estimand
    scores: list[Scores]  # by imputation, and then by repeat
    guarded: bool = True
    population: str = EVERYONE
    confidence: float = 0.95
    is_cross_fitted: bool = False
    keeps_influence: bool = False  # as a further cell of each row that has an interval

    @property
    def horizons(self) -> tuple[float, ...]:
        return self.estimand.grid.horizons

    @property
    def z(self) -> float:
        return normal_deviate(self.confidence)

    @property
    def causes(self) -> dict[str | None, Causes]:
        """By label, with None for the total."""
        return {**{one: at for at, one in enumerate(self.cohort.causes)}, None: self.cohort.total}

    @property
    def any_cause(self) -> tuple[int, ...]:
        return tuple(range(len(self.cohort.causes)))

    @property
    def bounded_sums(self) -> list[Causes]:
        """If each of these is possible, then so is any sum of causes."""
        return [*self.any_cause, self.any_cause]

    @property
    def jackknifed_clusters(self) -> Ints | None:
        """The plain intervals have no correction for few clusters."""
        return self.cohort.clusters if self.guarded else None

    @cached_property
    def repeats(self) -> list[Repeat]:
        each, arms = len(self.scores) // len(self.cohort.completed), self.cohort.treatment
        weighting = (self.population, arms, self.cohort.weights, self.estimand.propensity_bound)
        return [
            Repeat(scores, scores.weights(*weighting), k // each, arms)
            for k, scores in enumerate(self.scores)
        ]

    @cached_property
    def about_everyone(self) -> ScoredCohort:
        """Importance and each subject's own values do not depend on the population."""
        return self if self.population == EVERYONE else replace(self, population=EVERYONE)

    def estimates(
        self,
        influence: Callable[[Repeat], tuple[Floats, Floats]],
        df: Callable[[Repeat], Floats | None] = lambda repeat: None,
    ) -> Estimates:
        """`influence` gives, from one cross-fitting, some estimates and their influence values."""
        each = [(self.from_influence(*influence(one)), df(one)) for one in self.repeats]
        return self.combine([replace(estimates, cluster_df=own) for estimates, own in each])

    def from_influence(self, value: Floats, influence: Floats) -> Estimates:
        estimates = Estimates.from_influence(value, influence, self.cohort.clusters)
        return replace(estimates, influence=influence) if self.keeps_influence else estimates

    def slopes(self, value: Floats, influence: Floats, weights: Floats) -> Estimates:
        """Of one cross-fitting. `weights` say how much each subject's outcome moves each."""
        if (clusters := self.jackknifed_clusters) is None:
            return self.from_influence(value, influence)
        leverage = ClusterLeverage.of_slopes(weights, clusters)
        estimates = Estimates.from_influence(value, leverage.jackknifed(influence), clusters)
        return replace(estimates, cluster_df=satterthwaite_df([leverage]))

    def interval_rows(self, estimates: Estimates, intervals: Intervals) -> list[Row]:
        lower, upper = estimates.limits_of(intervals, self.z)
        se = intervals.reported_se * widening(estimates.cluster_df)
        columns = dict(estimate=estimates.value, se=se, lower=lower, upper=upper)
        columns.update(estimates.columns())
        columns.update({} if estimates.influence is None else {"influence": estimates.influence})
        return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]

    def combine(self, each: Sequence[Estimates]) -> Estimates:
        """From one for each of `repeats`: the median over splits, and then Rubin's rules."""
        medians = [combine_repeats(splits) for splits in self._by_imputation(each)]
        if len(medians) == 1:
            return medians[0]
        clusters = self.cohort.clusters
        units = len(self.cohort) if clusters is None else int(clusters.max()) + 1
        return Pooled.of(medians, units - 1)

    def typical(self, each: Sequence[Floats]) -> Floats:
        """As `combine`, for values without an error."""
        return np.mean([np.median(splits, axis=0) for splits in self._by_imputation(each)], axis=0)

    def _by_imputation(self, each: Sequence[T]) -> list[Sequence[T]]:
        splits = len(each) // len(self.cohort.completed)
        return [each[start : start + splits] for start in range(0, len(each), splits)]

    @cached_property
    def uncensored_until_exit(self) -> Floats:
        """By Kaplan and Meier. The fitted model's values depend a little on the horizons."""
        uncensored = self.cohort.follow_up(self.cohort.status == 0).kaplan_meier_before_exit()
        return np.maximum(uncensored, self.estimand.min_probability or TINY)


def of_cause(values: Floats, cause: Causes) -> Floats:
    """From axes (time, cause, ...)."""
    return values[:, list(cause)].sum(axis=1) if isinstance(cause, tuple) else values[:, cause]


def ended_by(cohort: Cohort, cause: Causes) -> Bools:
    return np.isin(cohort.status - 1, cause)


NO_INTERVAL = dict.fromkeys(["estimate", "se", "lower", "upper", "p_value"], np.nan)
