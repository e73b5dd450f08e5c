"""The per-subject values from which all inference follows."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from ..arrays import Floats, Ints
from ..maths.score import arm_score
from .problem import Problem


@dataclass(frozen=True)
class Scores:
    """The last axis of every array is the subject."""

    phi: Floats  # by horizon, cause and arm
    plug_in: Floats  # likewise
    propensity: Floats  # of the treated arm, before any bound
    censoring_survival: Floats  # at exit or the last horizon, before any bound
    cate_fit: Floats  # E(tau | X_-l), by horizon, cause with importance, and modifier
    covariate_residual: Floats  # X_l - E(X_l | X_-l), a row for each contrast of each modifier

    @classmethod
    def empty(cls, problem: Problem, subjects: int) -> Scores:
        horizons, causes = len(problem.grid.horizons), len(problem.cohort.causes)
        contrasts = sum(len(modifier.contrasts) for modifier in problem.modifiers)
        shapes: list[tuple[int, ...]] = [(horizons, causes, 2), (horizons, causes, 2), (), ()]
        shapes += [(horizons, len(problem.importance_causes), len(problem.modifiers)), (contrasts,)]
        return cls(*(np.full((*shape, subjects), np.nan) for shape in shapes))

    def arrays(self) -> dict[str, np.ndarray]:
        return {field.name: getattr(self, field.name) for field in fields(self)}

    @property
    def cate(self) -> Floats:
        return self.plug_in[:, :, 1] - self.plug_in[:, :, 0]

    def fill(
        self, problem: Problem, rows: Ints, into: Any, jumps: Sequence[Sequence[Floats]]
    ) -> None:
        """Score the cohort's `rows`, whose propensities are in place at the positions `into`.

        `jumps[target][horizon]` has axes (arm, grid point, subject). Censoring is the last target.
        """
        cohort, grid = problem.cohort, problem.grid
        treated = self.propensity[into]
        for h, horizon in enumerate(grid.horizons):
            for arm, probability in enumerate([1 - treated, treated]):
                score = arm_score(
                    np.stack([cause[h][arm] for cause in jumps[:-1]]).astype(float, copy=False),
                    jumps[-1][h][arm].astype(float, copy=False),
                    cohort.time[rows],
                    cohort.status[rows],
                    grid.times[grid.positions[h]],
                    horizon,
                    problem.min_probability,
                )
                own = cohort.treatment[rows] == arm
                bounded = np.maximum(probability[own], problem.min_probability)
                self.plug_in[h, :, arm][:, into] = self.phi[h, :, arm][:, into] = score.plug_in
                self.phi[h, :, arm][:, into[own]] += score.martingale[:, own] / bounded
                self.censoring_survival[into[own]] = score.censoring_survival[own]
