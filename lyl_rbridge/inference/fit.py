"""A finished fit, and the one route from its scores to estimates."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..arrays import Floats
from ..fitting.modifiers import Modifier
from ..fitting.scores import Scores
from ..inputs.cohort import Cohort
from ..maths.inference import Z_95, Estimates, Intervals, combine_repeats


@dataclass(frozen=True)
class Fit:
    cohort: Cohort
    horizons: tuple[float, ...]
    repeats: list[Scores]
    modifiers: tuple[Modifier, ...]
    unidentified: dict[int, str]
    importance_causes: tuple[int, ...]
    min_probability: float
    guarded: bool = True

    @property
    def causes(self) -> list[str | None]:
        """The causes, and None for all together."""
        return [*self.cohort.causes, None]

    def estimates(self, influence: Callable[[Scores], tuple[Floats, Floats]]) -> Estimates:
        """`influence` gives, from one cross-fitting, some estimates and their influence values."""
        clusters = self.cohort.clusters
        return combine_repeats(
            [Estimates.from_influence(*influence(scores), clusters) for scores in self.repeats]
        )

    @cached_property
    def uncensored_until_exit(self) -> Floats:
        """By Kaplan and Meier. The fitted model's values depend a little on the horizons."""
        _, rank, leaving = np.unique(self.cohort.time, return_inverse=True, return_counts=True)
        at_risk = np.cumsum(leaving[::-1])[::-1]
        staying = np.cumprod(1 - np.bincount(rank, self.cohort.status == 0) / at_risk)
        return np.append(1, staying)[rank]

    def bounded(self, probability: Floats) -> Floats:
        """As the score takes it."""
        return np.maximum(probability, self.min_probability or 1e-12)


def of_cause(values: Floats, cause: int) -> Floats:
    """From axes (horizon, cause, ...). The position after the last cause means their sum."""
    return values[:, cause] if cause < values.shape[1] else values.sum(axis=1)


def interval_rows(estimates: Estimates, intervals: Intervals) -> list[dict[str, Any]]:
    columns = [estimates.value, estimates.se, *intervals.limits(Z_95)]
    return [dict(zip(["estimate", "se", "lower", "upper"], row)) for row in zip(*columns)]


NO_INTERVAL = dict.fromkeys(["estimate", "se", "lower", "upper", "p_value"], np.nan)
