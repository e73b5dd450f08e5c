"""Multiple imputation of covariates. Each imputation is a chain of mice's, and a task."""

from dataclasses import asdict, replace

import numpy as np

from ...cohort import Cohort
from ...core.notes import located, note, raise_notes
from ...core.seeds import derive_seed
from ...core.types import Floats
from ...crossfit.workers.runner import Runner
from ...crossfit.workers.tasks import Output, Task, notes_of
from ...errors import LearnerError
from ...r import session
from ...tables.labels import Labels
from . import chain
from .chain import Variable, plan_chain


def impute(cohort: Cohort, count: int, runner: Runner, seed: int) -> Cohort:
    tasks = [
        Task(f"imputing {k}", _draw, (derive_seed(seed, "imputation", k),))
        for k in range(1, count + 1)
    ]
    outputs = runner.run(tasks, "imputing", cohort)
    raise_notes(notes_of(outputs))
    return replace(cohort, imputed=tuple(_filled(cohort, one.arrays["drawn"]) for one in outputs))


def _draw(cohort: Cohort, seed: int) -> Output:
    """A value for each missing cell, which is always one that some other row has."""
    covariates = chain.covariates(cohort)
    known = np.hstack(list(chain.arm_and_outcome(cohort).values()))
    variables = [*covariates, *map(Variable, known.T), *chain.sampling_and_subgroups(cohort)]
    with located("the imputation model"):
        found = session.call(
            "mice",
            "impute",
            values=np.column_stack([one.values for one in variables]),
            levels=np.array([one.levels for one in variables]),
            most_fixed_levels=chain.MOST_FIXED_LEVELS,
            **asdict(plan_chain(covariates)),
            seed=seed,
        )
        if np.isnan(found["values"]).any():
            raise LearnerError("mice left values missing. Leave out the sparsest covariates.")
    for column, text in zip(found["logged_columns"], found["logged"], strict=True):
        name = cohort.covariates.names[int(column)] if column < len(covariates) else "a predictor"
        note("imputation_model_changed", name, text=" ".join(text.split()))
    values = cohort.covariates.values.copy()
    for column, variable, drawn in zip(
        values.T, covariates, found["values"].T[: len(covariates)], strict=True
    ):
        seen = variable.seen
        column[~seen] = _on_original_scale(
            drawn[~seen], np.sort(variable.values[seen]), np.sort(column[seen])
        )
    return Output({"drawn": values[np.isnan(cohort.covariates.values)]})


def _on_original_scale(drawn: Floats, on_scale: Floats, known: Floats) -> Floats:
    """The scale is flat at its ends. There the least extreme value is taken."""
    first, last = np.searchsorted(on_scale, drawn), np.searchsorted(on_scale, drawn, "right") - 1
    return known[np.clip(len(known) // 2, first, last)]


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
