"""Nuisances that the user gives, in the cohort's order, and that are not fitted."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..cohort import Cohort
from ..core.document.names import CENSORING, TREATMENT, cause_target
from ..core.options import refusal
from ..core.types import Floats, Ints
from ..errors import listing
from ..method.estimand import Estimand
from ..method.grid import Grid
from ..method.step_hazards import StepHazards
from ..method.weights import as_bounded
from .importance.labels import regression_labels


@dataclass(frozen=True)
class Given:
    hazards: dict[int, list[list[StepHazards]]] = field(default_factory=dict)  # [status][h][arm]
    propensity: Floats | None = None  # with axes (arm, subject)
    balanced: Floats | None = None  # likewise, if the weights are to use another
    regressions: dict[str, dict[tuple[Any, ...], Floats]] = field(default_factory=dict)

    def targets(self, cohort: Cohort) -> frozenset[str]:
        of_status = [CENSORING, *map(cause_target, cohort.causes)]
        of_arms = [] if self.propensity is None else [TREATMENT]
        return frozenset([*(of_status[one] for one in self.hazards), *of_arms, *self.regressions])

    def jumps(self, status: int, rows: Ints, grid: Grid) -> list[Floats]:
        """For each horizon, with axes (arm, point, row)."""
        by_horizon = enumerate(self.hazards[status])
        return [np.array([one.jumps(rows, grid.points(h)) for one in own]) for h, own in by_horizon]

    def grid(self, ours: Grid, fits_some: bool, needs_nesting: bool) -> Grid:
        """The given times, with ours too if any hazard is fitted."""
        points = []
        for h, horizon in enumerate(ours.horizons):
            given = [one.times for hazard in self.hazards.values() for one in hazard[h]]
            points.append(np.unique(np.hstack([*given, ours.points(h) if fits_some else horizon])))
        grid = Grid.of(ours.horizons, points)
        return grid.with_times(grid.times) if fits_some and needs_nesting else grid

    def for_estimand(self, cohort: Cohort, estimand: Estimand, population: str) -> Given:
        """With the regressions in their order. A propensity that was only bounded is so again."""
        balanced, labels = self.balanced, regression_labels(cohort, estimand)
        if balanced is not None and self.propensity is not None:
            own = as_bounded(
                population, cohort.treatment, self.propensity, estimand.propensity_bound
            )
            balanced = None if np.allclose(balanced, own, rtol=1e-12, atol=0) else balanced
        regressions = {
            target: _in_order(target, self.regressions[target], labels[target])
            for target in self.regressions.keys() & labels.keys()
        }
        return replace(self, balanced=balanced, regressions=dict(sorted(regressions.items())))


def _in_order(target: str, given: dict[Any, Floats], wanted: list[Any]) -> dict[Any, Floats]:
    """A regression on other covariates would change what Omega means."""
    at = -1 if target == "cate" else 0
    if others := {one[at] for one in given} ^ {one[at] for one in wanted}:
        fault = f"is for other covariates: {listing(sorted(others))} differ"
    elif lacking := [one for one in wanted if one not in given]:
        fault = f"lacks the column {lacking[0]}"
    else:
        return {label: given[label] for label in wanted}
    raise refusal(
        "external_predictions", f"has regressions[{target!r}], which {fault}. Leave it out."
    )
