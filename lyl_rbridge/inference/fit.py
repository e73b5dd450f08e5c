"""A finished fit, and the one route from its scores to estimates."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..arrays import Floats
from ..document import Row
from ..fitting.problem import LOST, Problem
from ..fitting.scores import Scores
from ..inputs.cohort import Cohort
from ..maths.inference import Z_95, Estimates, Intervals, combine_repeats
from ..maths.weights import EVERYONE, TINY, Weights

CONTROL = 0


@dataclass(frozen=True)
class Repeat:
    """One cross-fitting, with the weights that make means of its values."""

    scores: Scores
    weights: Weights

    @cached_property
    def effect_scores(self) -> Floats:
        """phi for the effects on time lost, with the axes of `Scores.cate`. It is for a
        repeat about everyone, and leaves out the sampling weights."""
        lost = self.scores.values[LOST]
        inverse = self.weights.own / self.weights.tilt
        return self.scores.against_control(lost.plug_in + inverse * lost.martingale)


@dataclass(frozen=True)
class Fit:
    problem: Problem
    scores: list[Scores]
    unidentified: dict[int, str]
    guarded: bool = True
    population: str = EVERYONE

    @property
    def cohort(self) -> Cohort:
        return self.problem.cohort

    @property
    def horizons(self) -> tuple[float, ...]:
        return self.problem.grid.horizons

    @property
    def causes(self) -> list[str | None]:
        """The causes, and None for all together."""
        return [*self.cohort.causes, None]

    @cached_property
    def repeats(self) -> list[Repeat]:
        arm, sampling = self.cohort.treatment, self.cohort.weights
        bound = self.problem.min_probability
        return [
            Repeat(scores, Weights.of(self.population, arm, scores.propensity, bound, sampling))
            for scores in self.scores
        ]

    @cached_property
    def about_everyone(self) -> Fit:
        """Importance and each subject's own values do not depend on the population."""
        return self if self.population == EVERYONE else replace(self, population=EVERYONE)

    def estimates(self, influence: Callable[[Repeat], tuple[Floats, Floats]]) -> Estimates:
        """`influence` gives, from one cross-fitting, some estimates and their influence values."""
        clusters = self.cohort.clusters
        return combine_repeats(
            [Estimates.from_influence(*influence(repeat), clusters) for repeat in self.repeats]
        )

    @cached_property
    def uncensored_until_exit(self) -> Floats:
        """By Kaplan and Meier. The fitted model's values depend a little on the horizons."""
        cohort, rank = self.cohort, np.unique(self.cohort.time, return_inverse=True)[1]
        at_risk = np.cumsum(np.bincount(rank, cohort.weights)[::-1])[::-1]
        staying = np.cumprod(1 - np.bincount(rank, cohort.weights * (cohort.status == 0)) / at_risk)
        return np.maximum(np.append(1, staying)[rank], self.problem.min_probability or TINY)


def of_cause(values: Floats, cause: int) -> Floats:
    """From axes (time, cause, ...). The position after the last cause means their sum."""
    return values[:, cause] if cause < values.shape[1] else values.sum(axis=1)


def interval_rows(estimates: Estimates, intervals: Intervals) -> list[Row]:
    columns = [estimates.value, estimates.se, *intervals.limits(Z_95)]
    return [dict(zip(["estimate", "se", "lower", "upper"], row)) for row in zip(*columns)]


NO_INTERVAL = dict.fromkeys(["estimate", "se", "lower", "upper", "p_value"], np.nan)
