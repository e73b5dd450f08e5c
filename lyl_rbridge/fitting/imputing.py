"""Multiple imputation of covariates. Each imputation is a chain of mice's, and a task."""

from dataclasses import replace

import numpy as np

from ..arrays import Floats
from ..errors import LearnerError
from ..features import Column, Features
from ..inputs.cohort import Cohort
from ..inputs.labels import Labels
from ..learners.base import frame_for_r
from ..learners.taming import Scale
from ..r import session
from ..seeds import derive_seed
from ..workers.runner import Runner
from ..workers.tasks import Output, Shared, Task
from .problem import keeping_notes, located, raise_notes

# With one incomplete column, the first round is already a draw from its model.
ROUNDS = 10


def impute(cohort: Cohort, count: int, runner: Runner, seed: int) -> Cohort:
    shared = Shared(cohort)
    tasks = [
        Task(f"imputing {k}", keeping_notes, (_draw, shared, derive_seed(seed, "imputation", k)))
        for k in range(1, count + 1)
    ]
    outputs = runner.run(tasks, "imputing")
    raise_notes(outputs)
    return replace(cohort, imputed=tuple(_filled(cohort, one.arrays["drawn"]) for one in outputs))


def _draw(cohort: Cohort, seed: int) -> Output:
    """A value for each missing cell, which is always one that some other row has."""
    covariates, is_missing = cohort.covariates, np.isnan(cohort.covariates.values)
    tamed = np.column_stack([_tamed(covariates, at) for at in range(len(covariates.columns))])
    features = Features(tamed, covariates.columns)
    for column, values in predictors(cohort):
        features = features.with_column(column, values)
    rounds = ROUNDS if is_missing.any(axis=0).sum() > 1 else 1
    with located("the imputation model"):
        drawn = session.call("mice", "impute", x=frame_for_r(features), rounds=rounds, seed=seed)
        if np.isnan(drawn).any():
            raise LearnerError("mice left values missing. Leave out the sparsest covariates.")
    values = covariates.values.copy()
    for position, rows in enumerate(is_missing.T):
        known, on_scale = (np.sort(one[~rows, position]) for one in (covariates.values, tamed))
        values[rows, position] = _untamed(drawn[rows, position], on_scale, known)
    return Output({"drawn": values[is_missing]})


def _tamed(covariates: Features, position: int) -> Floats:
    """A skewed or mistyped value must not steer a linear model."""
    values = covariates.values[:, position]
    if covariates.columns[position].levels:
        return values
    if not covariates.levels(position):
        scale = Scale.learn(values[~np.isnan(values)])
        values = np.where(np.isnan(values), np.nan, scale(values))
    return _standardised(values)


def _untamed(drawn: Floats, on_scale: Floats, known: Floats) -> Floats:
    """The scale is flat at its ends. There the least extreme value is taken."""
    first, last = np.searchsorted(on_scale, drawn), np.searchsorted(on_scale, drawn, "right") - 1
    return known[np.clip(len(known) // 2, first, last)]


def _standardised(values: Floats) -> Floats:
    """mice takes a column with a small variance, in whatever unit, for a constant."""
    return (values - np.nanmean(values)) / (np.nanstd(values) or 1.0)


def predictors(cohort: Cohort) -> list[tuple[Column, Floats]]:
    """What the imputation model knows beside the covariates.

    Without the outcome, and its products with the arm, imputed values would carry neither
    confounding nor effect modification (White and Royston).
    """
    rank = np.unique(cohort.time, return_inverse=True)[1]
    at_risk = np.cumsum(np.bincount(rank, cohort.weights)[::-1])[::-1]
    outcome = []
    for status in range(len(cohort.causes) + 1):
        ended = cohort.status == status
        hazard = np.cumsum(np.bincount(rank, cohort.weights * ended) / at_risk)[rank]
        # The causes' indicators already say who was censored.
        outcome += [hazard, ended * 1.0] if status else [hazard]
    arms = [(cohort.treatment == arm) * 1.0 for arm in cohort.treated_arms]
    numbers = [*arms, *outcome, *(arm * one for arm in arms for one in outcome)]
    numbers.append(np.log(cohort.weights))
    found = [(Column("outcome"), _standardised(one)) for one in numbers if np.ptp(one) > 0]
    return found + [
        (Column(name, groups.levels), groups.codes * 1.0)
        for name, groups in cohort.groups.items()
        if cohort.covariate_named(name) is None
    ]


def _filled(cohort: Cohort, drawn: Floats) -> Cohort:
    values = cohort.covariates.values.copy()
    values[np.isnan(values)] = drawn
    groups = dict(cohort.groups)
    for name, labels in groups.items():
        if (position := cohort.covariate_named(name)) is not None:
            groups[name] = _following(labels, values[:, position])
    return replace(cohort, covariates=replace(cohort.covariates, values=values), groups=groups)


def _following(groups: Labels, values: Floats) -> Labels:
    """Each row in the subgroup of those who were seen with its value."""
    is_known = groups.codes >= 0
    distinct, first = np.unique(values[is_known], return_index=True)
    inferred = groups.codes[is_known][first][np.searchsorted(distinct, values)]
    return replace(groups, codes=np.where(is_known, groups.codes, inferred))
