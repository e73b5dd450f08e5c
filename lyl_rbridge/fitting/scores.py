"""The per-subject values from which all inference follows."""

from __future__ import annotations

from dataclasses import dataclass, fields

import numpy as np

from ..arrays import Floats
from .problem import Problem


@dataclass(frozen=True)
class Scores:
    """The last axis of every array is the subject."""

    phi: Floats  # by horizon, cause and arm
    plug_in: Floats  # likewise
    propensity: Floats  # by arm, before any bound
    censoring_survival: Floats  # at exit or the last horizon, before any bound
    cate_fit: Floats  # E(tau | X_-l), by horizon, cause with importance, and modifier
    covariate_residual: Floats  # X_l - E(X_l | X_-l), a row for each contrast of each modifier

    @classmethod
    def empty(cls, problem: Problem, subjects: int) -> Scores:
        horizons, causes = len(problem.grid.horizons), len(problem.cohort.causes)
        contrasts = sum(len(modifier.contrasts) for modifier in problem.modifiers)
        shapes: list[tuple[int, ...]] = [(horizons, causes, 2), (horizons, causes, 2), (2,), ()]
        shapes += [(horizons, len(problem.importance_causes), len(problem.modifiers)), (contrasts,)]
        return cls(*(np.full((*shape, subjects), np.nan) for shape in shapes))

    def arrays(self) -> dict[str, np.ndarray]:
        return {field.name: getattr(self, field.name) for field in fields(self)}

    @property
    def cate(self) -> Floats:
        return self.plug_in[:, :, 1] - self.plug_in[:, :, 0]
