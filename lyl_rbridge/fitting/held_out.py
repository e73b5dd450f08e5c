"""One learner's predictions for the rows that it was not fitted on, fold by fold or all at once."""

import numpy as np

from ..common.arrays import Floats
from ..learners.base import Learner
from ..learners.composite import PerArm
from ..learners.shrunk import FoldCoefficients, Shrunk
from ..workers.tasks import Output
from .nuisances import Nuisance
from .predictions import HAZARD_TYPE, Prediction
from .presets import NO_COVARIATES
from .problem import located

# With fewer rows than this, a single fold's fit takes less time than sending it out.
ROWS_FOR_A_TASK_PER_FOLD = 2000


def fold_groups(nuisance: Nuisance, learner: Learner | PerArm) -> list[list[int]]:
    """The folds of each task."""
    problem = nuisance.problem
    rows, folds = len(problem.cohort), list(problem.fold_numbers)
    is_shared = isinstance(learner, Shrunk) and learner.shares_folds(rows)
    if is_shared or learner == NO_COVARIATES or rows < ROWS_FOR_A_TASK_PER_FOLD:
        return [folds]
    return [[fold] for fold in folds]


def predict_folds(nuisance: Nuisance, learner: Learner | PerArm, folds: list[int]) -> Output:
    """The arrays of a `Prediction` for the rows of these folds."""
    problem = nuisance.problem
    if len(folds) == len(problem.fold_numbers) > 1 and (found := _at_once(nuisance, learner)):
        return Output({name: one for name, one in vars(found).items() if one is not None})
    rows = np.flatnonzero(np.isin(problem.folds, folds))
    values = nuisance.empty_predictions(len(rows))
    for fold in folds:
        held_out = problem.split(fold)[1]
        with located(place=problem.place(fold)):
            if nuisance.times is None:
                assert isinstance(learner, Learner)
                values[np.searchsorted(rows, held_out)] = nuisance.predict_fold(learner, fold)
                continue
            hazard = nuisance.fit_hazard(learner, fold)
            for block in problem.blocks(held_out):
                (jumps,) = hazard.jumps(problem.cohort, block, [slice(None)])
                values[..., np.searchsorted(rows, block)] = np.minimum(jumps, 1)
    return Output({"values": values})


def joined(nuisance: Nuisance, groups: list[list[int]], outputs: list[Output]) -> Prediction:
    if len(outputs) == 1:
        return Prediction(**outputs[0].arrays)
    values = nuisance.empty_predictions(len(nuisance.outcome))
    for folds, output in zip(groups, outputs):
        values[..., np.isin(nuisance.problem.folds, folds)] = output.arrays.pop("values")
    return Prediction(values)


def _at_once(nuisance: Nuisance, learner: Learner | PerArm) -> Prediction | None:
    """For the learners whose folds can share their work."""
    problem, among = nuisance.problem, nuisance.among
    cohort = problem.cohort
    if problem.follows_paper:
        return None
    if learner == NO_COVARIATES:
        arms = range(len(cohort.arms))
        baselines = [_baseline(nuisance, cohort.weights * (cohort.treatment == a)) for a in arms]
        return Prediction(np.ones((len(arms), len(cohort)), HAZARD_TYPE), np.array(baselines))
    if not isinstance(learner, Shrunk):
        return None
    features = nuisance.features if nuisance.times is None else cohort.with_treatment()
    known = (features.rows(among), nuisance.outcome[among], problem.folds[among])
    fitted = learner.fit_folds(*known, count=len(problem.fold_numbers))
    if fitted is None:
        return None
    if nuisance.times is None:
        return Prediction(fitted.held_out(features, problem.folds))
    return _proportional(nuisance, fitted)


def _proportional(nuisance: Nuisance, fitted: FoldCoefficients) -> Prediction:
    cohort, folds = nuisance.problem.cohort, nuisance.problem.folds
    arms = range(len(cohort.arms))
    baseline = _baseline(nuisance, cohort.weights, fitted.by_fold(cohort.with_treatment()))
    risks = [
        fitted.held_out(cohort.with_treatment(arm=np.full(len(cohort), arm)), folds) for arm in arms
    ]
    return Prediction(np.array(risks, HAZARD_TYPE), np.array([baseline for _ in arms]))


def _baseline(nuisance: Nuisance, weights: Floats, risks: Floats | None = None) -> Floats:
    """Breslow's jumps from the other folds' rows, with axes (point, fold).

    `risks` has axes (fold, subject). Without them these are Nelson and Aalen's. Times are rounded
    to the grid.
    """
    assert nuisance.times is not None
    problem, points = nuisance.problem, len(nuisance.times)
    reached = np.searchsorted(nuisance.times, nuisance.outcome[:, 0], side="right")
    jumps = np.zeros((points, len(problem.fold_numbers)), HAZARD_TYPE)
    for fold in problem.fold_numbers:
        own = weights * (problem.folds != fold)
        events = np.bincount(reached, own * nuisance.outcome[:, 1], points + 1)[1:]
        leaving = np.bincount(reached, own if risks is None else own * risks[fold], points + 1)[1:]
        at_risk = np.cumsum(leaving[::-1])[::-1]
        jumps[:, fold] = events / np.where(at_risk > 0, at_risk, 1)
    return jumps
