"""One hazard under every arm, from an S-learner or a T-learner."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..common.arrays import Floats, Ints
from ..common.seeds import derive_seed
from ..features import Features
from ..inputs.cohort import Cohort
from ..learners import PerArm
from ..learners.base import Fitted, Learner
from .problem import HazardOutcome


@dataclass(frozen=True)
class ArmHazards:
    learner: Learner
    models: list[Fitted]
    times: Floats

    def jumps(self, cohort: Cohort, rows: Ints, grids: Sequence[Ints | slice]) -> list[Floats]:
        """For each of `grids`, jumps with axes (arm, grid point, subject)."""
        if len(self.models) > 1:
            features = cohort.covariates.rows(rows)
            arms = [self._jumps(model, features, grids) for model in self.models]
            return [np.stack(on_grid) for on_grid in zip(*arms)]
        count = len(cohort.arms)
        features = cohort.with_treatment(np.tile(rows, count), np.repeat(range(count), len(rows)))
        return [
            every.reshape(len(every), count, len(rows)).transpose(1, 0, 2)
            for every in self._jumps(self.models[0], features, grids)
        ]

    def _jumps(
        self, model: Fitted, features: Features, grids: Sequence[Ints | slice]
    ) -> list[Floats]:
        return self.learner.predict_jumps(model, features, self.times, grids)


def arm_seed(cohort: Cohort, arm: int, seed: int) -> int:
    """An arm keeps its seed whichever arm is called treated."""
    rank = list(pd.unique(cohort.treatment)).index(arm)
    return derive_seed(seed, rank == 0) if rank < 2 else derive_seed(seed, rank)


def fit_hazard(
    specification: Learner | PerArm, cohort: Cohort, rows: Ints, outcome: HazardOutcome, seed: int
) -> ArmHazards:
    if not isinstance(specification, PerArm):
        model = specification.fit_model(cohort.with_treatment(rows), outcome.values[rows], seed)
        return ArmHazards(specification, [model], outcome.times)
    models = []
    for arm in range(len(cohort.arms)):
        own = rows[cohort.treatment[rows] == arm]
        models.append(
            specification.learner.fit_model(
                cohort.covariates.rows(own), outcome.values[own], arm_seed(cohort, arm, seed)
            )
        )
    return ArmHazards(specification.learner, models, outcome.times)
