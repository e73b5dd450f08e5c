"""A fingerprint of all that decides an analysis's fits.

A field that is added to `Cohort`, `Estimand` or `Estimator` enters it without being named here, so
no fit is wrongly reused.
"""

from collections.abc import Iterator
from dataclasses import fields, is_dataclass, replace
from typing import Any

import numpy as np

from ..cohort import Cohort
from ..crossfit.workers.checkpoints import fingerprint
from ..estimators.estimator import Estimator
from ..estimators.nuisance_learners import NuisanceLearners
from ..r.versions import fitting_versions
from ..version import CHECKPOINTS_SINCE


def checkpoint_key(cohort: Cohort, estimator: Estimator, seed: int) -> str:
    # Subgroups reach only the imputation model, and the other names only messages.
    groups = cohort.groups if cohort.needs_imputing else {}
    imputed = [one.covariates for one in cohort.imputed]
    versions = fitting_versions(CHECKPOINTS_SINCE, cohort.needs_imputing)
    cohort = replace(cohort, groups=groups, imputed=(), censored=(), status_name=None)
    if not estimator.algorithm.by_fold:  # only tasks by fold hold scores
        estimator = replace(estimator, estimand=replace(estimator.estimand, coming_first=()))
        estimator = replace(estimator, keeps_predictions=False)
    estimator = replace(estimator, keeps_models=False)  # no checkpoint holds any
    return fingerprint(*_leaves([cohort, imputed, estimator]), versions, seed)


def _leaves(value: Any) -> Iterator[object]:
    """Arrays must reach the fingerprint whole, since their repr is cut short."""
    if isinstance(value, NuisanceLearners):
        value = value.identity()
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
