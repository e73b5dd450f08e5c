"""K-fold predictions from one learner, fold by fold or for all folds at once."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..core.notes import located
from ..core.seeds import derive_seed
from ..core.types import Floats
from ..learners import NelsonAalen
from ..learners.base import CovariateFree, Fitted, Learner
from ..learners.boosting import Boosted, FoldBoosters
from ..learners.composite import PerArm
from ..learners.shrunk import FoldCoefficients, Shrunk
from ..method.follow_up import FollowUp
from ..r import session
from .models import Keeper
from .predictions import HAZARD_TYPE, Prediction, fit_without_fold, room_for
from .sample import Nuisance, Sample, blocks, pilot_rows
from .workers.tasks import Output, pickled

Shared = FoldCoefficients | FoldBoosters
NO_COVARIATES = PerArm(NelsonAalen())
# With fewer rows than this, a single fold's fit takes less time than sending it out.
ROWS_FOR_A_TASK_PER_FOLD = 2000


def fold_groups(sample: Sample, learner: Learner | PerArm) -> list[list[int]]:
    """The folds of each task."""
    rows, folds = len(sample), list(sample.fold_numbers)
    is_shared = isinstance(learner, (Shrunk, Boosted))
    if is_shared or learner == NO_COVARIATES or rows < ROWS_FOR_A_TASK_PER_FOLD:
        return [folds]
    return [[fold] for fold in folds]


def predict_folds(
    sample: Sample, nuisance: Nuisance, learner: Learner | PerArm, folds: list[int]
) -> Output:
    """The arrays of a `Prediction` for the rows of these folds."""
    is_pooled = nuisance.pools_folds and len(folds) == len(sample.fold_numbers) > 1
    keeper, kept = Keeper(sample, nuisance), []
    if is_pooled and (at_once := _at_once(sample, nuisance, learner)):
        found, shared = at_once
        for fold in folds if nuisance.keeps_models else []:
            kept.append(keeper.of_fold(learner, fold, _models_of(nuisance, found, shared, fold)))
        arrays = {name: one for name, one in vars(found).items() if one is not None}
        return Output(arrays, models=pickled(kept) if kept else None)
    rows = np.flatnonzero(np.isin(sample.folds, folds))
    values = room_for(sample, nuisance, len(rows))
    for fold in folds:
        with located(place=sample.place(fold)):
            fitted = fit_without_fold(sample, nuisance, learner, fold)
            kept += [keeper.of_fold(learner, fold, fitted.models)] if nuisance.keeps_models else []
            own = sample.split(fold)[1]
            for block in [own] if nuisance.times is None else blocks(own, len(nuisance.times)):
                predicted = fitted.predict(sample.features.rows(block))
                values[..., np.searchsorted(rows, block)] = predicted
    return Output({"values": values}, models=pickled(kept) if kept else None)


def pilot(sample: Sample, nuisance: Nuisance, learner: Learner | PerArm) -> Output:
    """Some of the rows, each with a prediction for its own stratum from half of the others."""
    rng = np.random.default_rng(derive_seed(nuisance.seed, "pilot"))
    rows = pilot_rows(np.flatnonzero(nuisance.among), rng)
    strata = replace(sample.strata, codes=sample.strata.codes[rows])
    few = Sample(sample.features.rows(rows), strata, sample.folds[rows] % 2, ("1", "2"))
    own = replace(nuisance, outcome=nuisance.outcome[rows], among=np.ones(len(rows), bool))
    own = replace(own, keeps_models=False)
    found = Prediction(**predict_folds(few, own, learner, list(few.fold_numbers)).arrays)
    return Output({"rows": rows, "values": found.in_own_stratum(few, np.arange(len(rows)))})


def joined(
    sample: Sample, nuisance: Nuisance, groups: list[list[int]], outputs: list[Output]
) -> Prediction:
    if len(outputs) == 1:
        return Prediction(**outputs[0].arrays)
    values = room_for(sample, nuisance, len(sample))
    for folds, output in zip(groups, outputs, strict=True):
        values[..., np.isin(sample.folds, folds)] = output.arrays.pop("values")
    return Prediction(values)


def _at_once(
    sample: Sample, nuisance: Nuisance, learner: Learner | PerArm
) -> tuple[Prediction, Shared | None] | None:
    """For the learners whose folds can share their work."""
    if learner == NO_COVARIATES:
        by_level = sample.features.weights_or_ones * sample.strata.indicators()
        baselines = [_baseline(sample, nuisance, weights) for weights in by_level]
        return Prediction(np.ones(by_level.shape, HAZARD_TYPE), np.array(baselines)), None
    if not isinstance(learner, (Shrunk, Boosted)):
        return None
    among, is_hazard = nuisance.among, nuisance.times is not None
    features = sample.with_stratum() if is_hazard else nuisance.features(sample.features)
    known = (features.rows(among), nuisance.outcome[among], sample.folds[among])
    fitted = learner.fit_folds(*known, count=len(sample.fold_numbers))
    if fitted is None:
        return None
    if is_hazard:
        return _proportional(sample, nuisance, fitted), fitted
    return Prediction(fitted.held_out(features, sample.folds)), fitted


def _models_of(
    nuisance: Nuisance, found: Prediction, shared: Shared | None, fold: int
) -> list[Fitted]:
    """Of what `_at_once` gave. Without covariates each stratum has a model."""
    if found.baseline is None:
        assert shared is not None
        return [shared.model(fold)]

    def with_baseline(model: Any, jumps: Floats) -> session.RObject:
        baseline = dict(times=nuisance.times, jumps=jumps[:, fold])
        return session.call("nelson_aalen", "with_baseline", model=model, **baseline)

    if shared is None:
        return [CovariateFree(curve=with_baseline(None, one)) for one in found.baseline]
    model = shared.model(fold)
    return [replace(model, fitted=with_baseline(model.fitted, found.baseline[0]))]


def _proportional(sample: Sample, nuisance: Nuisance, fitted: Shared) -> Prediction:
    levels, weights = range(sample.strata.count), sample.features.weights_or_ones
    baseline = _baseline(sample, nuisance, weights, fitted.by_fold(sample.with_stratum()))
    risks = [fitted.held_out(sample.with_stratum(level), sample.folds) for level in levels]
    return Prediction(np.array(risks, HAZARD_TYPE), np.array([baseline for _ in levels]))


def _baseline(
    sample: Sample, nuisance: Nuisance, weights: Floats, risks: Floats | None = None
) -> Floats:
    """Breslow's jumps from the other folds' rows, with axes (point, fold).

    `risks` has axes (fold, subject). Without them these are Nelson and Aalen's. Times are rounded
    to the grid.
    """
    follow_up = FollowUp.from_outcome(nuisance.outcome, weights, nuisance.times)
    jumps = [
        follow_up.breslow(1.0 if risks is None else risks[fold], among=sample.folds != fold)
        for fold in sample.fold_numbers
    ]
    return np.column_stack(jumps).astype(HAZARD_TYPE)
