"""The models behind a nuisance's predictions, as learners that a user can inspect."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import cast

import numpy as np

from ..core.types import Bools
from ..features import Features
from ..learners.base import Fitted, Learner, Model, Training
from ..learners.combined import STACKED, HazardPerArm, Part
from ..learners.composite import PerArm
from ..learners.interface import StandAlone
from .sample import Nuisance, Sample


@dataclass(frozen=True)
class Keeper:
    """Its learners share one copy of the features."""

    sample: Sample
    nuisance: Nuisance

    def of_fold(self, candidate: Learner | PerArm, fold: int, models: list[Fitted]) -> StandAlone:
        """`models` has one for each stratum, or else one in all."""
        rows, seed = self._training_rows(fold), self.nuisance.fold_seeds[fold]
        if not isinstance(candidate, PerArm):
            training = self._training(self._features, seed, rows)
            return cast(StandAlone, candidate).fitted_to(models[0], training)
        strata, learner, fitted = self.sample.strata, cast(StandAlone, candidate.learner), []
        for level, (model, members) in enumerate(zip(models, strata.indicators(), strict=True)):
            training = self._training(
                self.sample.features, strata.seed(level, seed), rows & members
            )
            fitted.append(learner.fitted_to(model, training))
        return self.by_stratum(repr(candidate), fold, fitted)

    def by_stratum(self, written: str, fold: int, fitted: Sequence[StandAlone]) -> StandAlone:
        levels = self.sample.strata.column.levels or map(str, range(len(fitted)))
        parts = [Part(level, one) for level, one in zip(levels, fitted, strict=True)]
        return self._combined(HazardPerArm(written), fold, parts)

    def blend(self, written: str, fold: int, parts: list[Part]) -> StandAlone:
        return self._combined(STACKED[self.nuisance.kind](written), fold, parts)

    def _combined(self, learner: StandAlone, fold: int, parts: list[Part]) -> StandAlone:
        training = self._training(self._features, self.nuisance.seed, self._training_rows(fold))
        return learner.fitted_to(Model(parts), training)

    def _training_rows(self, fold: int) -> Bools:
        rows = np.zeros(len(self.sample), bool)
        rows[self.sample.split(fold)[0]] = True
        return rows & self.nuisance.among

    def _training(self, features: Features, seed: int, rows: Bools) -> Training:
        outcome, delay = self.nuisance.outcome, self.nuisance.delay
        return Training(features, outcome, seed, rows, has_sampling_weights=True, delay=delay)

    @cached_property
    def _features(self) -> Features:
        if self.nuisance.times is None:
            return self.nuisance.features(self.sample.features)
        return self.sample.with_stratum()
