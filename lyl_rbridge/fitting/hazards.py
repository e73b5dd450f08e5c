"""One hazard under both arms, from an S-learner or a T-learner."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Ints
from ..features import Features
from ..inputs.cohort import Cohort
from ..learners import PerArm
from ..learners.base import Fitted, Learner
from ..seeds import derive_seed
from .problem import HazardOutcome


@dataclass(frozen=True)
class ArmHazards:
    learner: Learner
    models: list[Fitted]
    times: Floats

    def jumps(self, cohort: Cohort, rows: Ints, grids: Sequence[Ints | slice]) -> list[Floats]:
        """For each of `grids`, jumps with axes (arm, grid point, subject)."""
        if len(self.models) == 2:
            features = cohort.covariates.rows(rows)
            arms = [self._jumps(model, features, grids) for model in self.models]
            return [np.stack(pair) for pair in zip(*arms)]
        features = cohort.with_treatment(np.tile(rows, 2), np.repeat([0, 1], len(rows)))
        return [
            both.reshape(len(both), 2, len(rows)).transpose(1, 0, 2)
            for both in self._jumps(self.models[0], features, grids)
        ]

    def _jumps(
        self, model: Fitted, features: Features, grids: Sequence[Ints | slice]
    ) -> list[Floats]:
        return self.learner.predict_jumps(model, features, self.times, grids)


def arm_seed(cohort: Cohort, arm: int, seed: int) -> int:
    """An arm keeps its seed whichever arm is called treated."""
    return derive_seed(seed, arm == cohort.treatment[0])


def fit_hazard(
    specification: Learner | PerArm, cohort: Cohort, rows: Ints, outcome: HazardOutcome, seed: int
) -> ArmHazards:
    if not isinstance(specification, PerArm):
        model = specification.fit_model(cohort.with_treatment(rows), outcome.values[rows], seed)
        return ArmHazards(specification, [model], outcome.times)
    models = []
    for arm in (0, 1):
        own = rows[cohort.treatment[rows] == arm]
        models.append(
            specification.learner.fit_model(
                cohort.covariates.rows(own), outcome.values[own], arm_seed(cohort, arm, seed)
            )
        )
    return ArmHazards(specification.learner, models, outcome.times)
