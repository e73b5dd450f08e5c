"""A finished fit, and the one route from its scores to estimates."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..arrays import Floats
from ..fitting.modifiers import Modifier
from ..fitting.scores import Scores
from ..inputs.cohort import Cohort
from ..maths.inference import Z_95, Estimates, combine_repeats


@dataclass(frozen=True)
class Fit:
    cohort: Cohort
    horizons: tuple[float, ...]
    repeats: list[Scores]
    modifiers: tuple[Modifier, ...]
    unidentified: dict[int, str]
    importance_causes: tuple[int, ...]
    min_probability: float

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

    def means(self, values: Callable[[Scores], Floats]) -> Estimates:
        return self.estimates(lambda scores: centred(values(scores)))


def of_cause(values: Floats, cause: int) -> Floats:
    """From axes (horizon, cause, ...). The position after the last cause means their sum."""
    return values[:, cause] if cause < values.shape[1] else values.sum(axis=1)


def centred(values: Floats) -> tuple[Floats, Floats]:
    means = values.mean(axis=-1)
    return means, values - means[..., None]


def interval(estimates: Estimates, position: int) -> dict[str, Any]:
    value, se = float(estimates.value[position]), float(estimates.se[position])
    return {"estimate": value, "se": se, "lower": value - Z_95 * se, "upper": value + Z_95 * se}


NO_INTERVAL = dict.fromkeys(["estimate", "se", "lower", "upper", "p_value"], np.nan)
