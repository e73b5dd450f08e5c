"""A finished fit, and the one route from its scores to estimates."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeVar

import numpy as np

from ..common.arrays import Bools, Floats
from ..document import Row
from ..inputs.cohort import Cohort
from ..maths.inference import Z_95, Estimates, Intervals, combine_repeats
from ..maths.pooling import Pooled
from ..maths.populations import EVERYONE
from ..maths.weights import TINY, Weights
from ..scores import Scores
from ..scores.estimand import Estimand

CONTROL = 0
T = TypeVar("T")
Causes = int | tuple[int, ...]  # the position of one, or those of several together


@dataclass(frozen=True)
class Repeat:
    """One cross-fitting, with the weights that make means of its values."""

    scores: Scores
    weights: Weights
    imputation: int  # its position in the cohort's `completed`

    @cached_property
    def effect_scores(self) -> Floats:
        return self.scores.of_effects(self.weights)


@dataclass(frozen=True)
class Fit:
    estimand: Estimand
    scores: list[Scores]  # by imputation, and then by repeat
    guarded: bool = True
    population: str = EVERYONE

    @property
    def cohort(self) -> Cohort:
        return self.estimand.cohort

    @property
    def horizons(self) -> tuple[float, ...]:
        return self.estimand.grid.horizons

    @property
    def causes(self) -> list[str | None]:
        """The causes, and None for all together."""
        return [*self.cohort.causes, None]

    @cached_property
    def repeats(self) -> list[Repeat]:
        each = len(self.scores) // len(self.cohort.completed)
        return [
            Repeat(one, one.weights(self.estimand, self.population), k // each)
            for k, one in enumerate(self.scores)
        ]

    @cached_property
    def about_everyone(self) -> Fit:
        """Importance and each subject's own values do not depend on the population."""
        return self if self.population == EVERYONE else replace(self, population=EVERYONE)

    def estimates(self, influence: Callable[[Repeat], tuple[Floats, Floats]]) -> Estimates:
        """`influence` gives, from one cross-fitting, some estimates and their influence values."""
        clusters = self.cohort.clusters
        return self.combine(
            [Estimates.from_influence(*influence(repeat), clusters) for repeat in self.repeats]
        )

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
    """From axes (time, cause, ...). The position after the last cause means their sum."""
    if isinstance(cause, tuple):
        return values[:, list(cause)].sum(axis=1)
    return values[:, cause] if cause < values.shape[1] else values.sum(axis=1)


def ended_by(cohort: Cohort, cause: Causes) -> Bools:
    if cause == len(cohort.causes):
        return cohort.status > 0
    return np.isin(cohort.status - 1, cause)


def interval_rows(estimates: Estimates, intervals: Intervals) -> list[Row]:
    lower, upper = estimates.limits_of(intervals, Z_95)
    columns = {"estimate": estimates.value, "se": estimates.se, "lower": lower, "upper": upper}
    columns.update(estimates.columns())
    return [dict(zip(columns, row)) for row in zip(*columns.values())]


NO_INTERVAL = dict.fromkeys(["estimate", "se", "lower", "upper", "p_value"], np.nan)
