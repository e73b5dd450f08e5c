"""A fingerprint of the data and of the settings that decide the fits.

A field that is added to `Estimation`, `Estimand` or `Cohort` enters it without being named here,
wherever it differs from its default. So no fit is wrongly reused, and stored checkpoints keep
their keys.
"""

from collections.abc import Iterator
from dataclasses import MISSING, fields, is_dataclass
from typing import Any

import numpy as np

from ..workers.checkpoints import fingerprint
from .estimation import Estimation

# `_released_parts` covers these, or else they decide no fit. Never add to either.
_RELEASED_FIELDS = """
    estimand plan algorithm fold_count grid_points places cohort grid min_probability
    importance_causes modifiers unidentified separable has_curves treatment covariates
    observed_time observed_status most_curve_points
    causes arms censored treatment_name folds fold_labels clusters groups cause_aliases arm_aliases
    imputed
""".split()


def checkpoint_key(estimation: Estimation) -> str:
    holders = (estimation, estimation.estimand, estimation.cohort)
    later = [part for holder in holders for part in _later_parts(holder)]
    return fingerprint(*_released_parts(estimation), *later)


def _released_parts(estimation: Estimation) -> list[object]:
    estimand, cohort, plan = estimation.estimand, estimation.cohort, estimation.plan
    parts: list[object] = [cohort.time, cohort.status, cohort.treatment, cohort.covariates.values]
    parts += [cohort.weights, *(one.covariates.values for one in cohort.imputed)]
    if cohort.needs_imputing:  # the imputation model has the subgroups in it
        parts += [groups.codes for groups in cohort.groups.values()]
    parts += [cohort.with_treatment(slice(0)).columns, cohort.causes, cohort.fold_labels]
    parts += [plan.identity(), estimand.modifiers, estimand.importance_causes]
    parts.append(estimand.separable and not plan.needs_all_rows)  # only tasks by fold score
    parts += [estimand.grid.times, estimand.grid.horizons, estimation.grid_points]
    return [*parts, cohort.folds, cohort.clusters, estimation.fold_count, estimand.min_probability]


def _later_parts(holder: Any) -> Iterator[object]:
    for field in fields(holder):
        if field.name not in _RELEASED_FIELDS:
            default = field.default if field.default_factory is MISSING else field.default_factory()
            parts = list(_leaves(getattr(holder, field.name)))
            if fingerprint(*parts) != fingerprint(*_leaves(default)):
                yield from [field.name, *parts]


def _leaves(value: Any) -> Iterator[object]:
    """Arrays must reach the fingerprint whole, since their repr is cut short."""
    if is_dataclass(value):
        value = {field.name: getattr(value, field.name) for field in fields(value)}
    if isinstance(value, dict):
        value = list(value.items())
    if isinstance(value, (list, tuple)):
        yield len(value)
        for item in value:
            yield from _leaves(item)
    elif hasattr(value, "to_numpy"):
        yield from _leaves(value.to_numpy())
    elif isinstance(value, np.ndarray) and value.dtype == object:
        yield value.tolist()
    else:
        yield value
