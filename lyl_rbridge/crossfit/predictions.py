"""What a learner leaves behind: its predictions for every row, or a model that gives them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..core.types import Floats, Ints
from ..features import Column, Features
from ..learners.base import Fitted, Learner
from ..learners.composite import PerArm
from .sample import Nuisance, Sample

# Single precision halves the largest arrays of a run, at a cost far below any SE.
HAZARD_TYPE = np.float32


@dataclass(frozen=True)
class Prediction:
    """`values` has the axis (row), or for a hazard's jumps the axes (level, point, row).

    With a `baseline`, whose axes are (level, point, fold), they are relative risks by (level, row).
    """

    values: Floats
    baseline: Floats | None = None

    def of(self, sample: Sample, rows: Ints | slice) -> Floats:
        if self.baseline is None:
            return self.values[..., rows]
        jumps = self.baseline.take(sample.folds[rows], axis=-1) * self.values[:, None, rows]
        return np.minimum(jumps, 1, out=jumps)

    def in_own_stratum(self, sample: Sample, rows: Ints) -> Floats:
        if self.values.ndim == 1:
            return self.values[rows]
        own = sample.strata.codes[rows]
        if self.baseline is None:
            return self.values[own, :, rows].T
        return np.minimum(self.baseline[own, :, sample.folds[rows]].T * self.values[own, rows], 1)


def room_for(sample: Sample, nuisance: Nuisance, rows: int) -> Floats:
    """An array for the `values` of so many rows."""
    if nuisance.times is None:
        return np.empty(rows)
    return np.empty((sample.strata.count, len(nuisance.times), rows), HAZARD_TYPE)


@dataclass(frozen=True)
class FittedLearner:
    """A hazard's T-learner has a model for each level of `stratum`. All others have one."""

    learner: Learner
    models: list[Fitted]
    stratum: Column
    levels: int
    times: Floats | None
    left_out: tuple[int, ...]

    def predict(self, features: Features) -> Floats:
        """A value for each row, or a hazard's jumps with axes (level, point, row)."""
        if self.times is not None:
            return np.minimum(self.jumps(features, [slice(None)])[0], 1)
        own = features.without(self.left_out) if self.left_out else features
        return self.learner.predict_model(self.models[0], own)

    def jumps(self, features: Features, grids: Sequence[Ints | slice]) -> list[Floats]:
        """For each of `grids`, which are positions in `times`, as `predict`."""
        assert self.times is not None
        if len(self.models) > 1:
            each = [self.learner.predict_jumps(m, features, self.times, grids) for m in self.models]
            return [np.stack(on_grid) for on_grid in zip(*each)]
        rows, levels = len(features), self.levels
        repeated = features.rows(np.tile(np.arange(rows), levels))
        repeated = repeated.with_column(self.stratum, np.repeat(range(levels), rows))
        return [
            every.reshape(len(every), levels, rows).transpose(1, 0, 2)
            for every in self.learner.predict_jumps(self.models[0], repeated, self.times, grids)
        ]


def fit_without_fold(
    sample: Sample, nuisance: Nuisance, candidate: Learner | PerArm, fold: int
) -> FittedLearner:
    training = sample.split(fold)[0]
    rows = training[nuisance.among[training]]
    return fit_on(sample, nuisance, candidate, rows, nuisance.fold_seeds[fold])


def fit_on(
    sample: Sample, nuisance: Nuisance, candidate: Learner | PerArm, rows: Ints, seed: int
) -> FittedLearner:
    strata = sample.strata
    if isinstance(candidate, PerArm):
        learner, models = candidate.learner, []
        for level in range(strata.count):
            own = rows[strata.codes[rows] == level]
            features, own_seed = sample.features.rows(own), strata.seed(level, seed)
            models.append(learner.fit_model(features, nuisance.outcome[own], own_seed))
    else:
        features = nuisance.features(sample.features.rows(rows))
        if nuisance.times is not None:
            features = features.with_column(strata.column, strata.codes[rows])
        learner, models = candidate, [candidate.fit_model(features, nuisance.outcome[rows], seed)]
    layout = (strata.column, strata.count, nuisance.times, nuisance.left_out)
    return FittedLearner(learner, models, *layout)


@dataclass(frozen=True)
class KeptModels:
    """The candidates that have weight, each refitted to all rows. It can be pickled."""

    parts: list[tuple[float, FittedLearner]]

    def predict(self, features: Features) -> Floats:
        first, *others = (weight * fitted.predict(features) for weight, fitted in self.parts)
        return sum(others, first)
