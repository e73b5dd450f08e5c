"""Time-varying covariates as columns, and their values at time zero."""

from dataclasses import replace

import numpy as np

from ..core.notes import note
from ..core.options import option
from ..core.types import Floats
from ..errors import InputError
from ..features import Column
from . import Cohort
from .records.history import Measurements

UNMEASURED, FLAG_SUFFIX = "not measured", "_unmeasured"


def with_values_at_zero(cohort: Cohort, varying: list[Measurements]) -> Cohort:
    """They join the baseline covariates."""
    everyone, columns, unmeasured = np.arange(len(cohort)), [], {}
    for one in varying:
        values = one.at(everyone, np.zeros(len(cohort)))[0]
        if (lacking := np.isnan(values)).all():
            raise InputError(
                f"No one has a value of {one.name!r} on or before time zero. Check the history's "
                "times. If the people's own table has that value, name it in "
                f"{option('covariates')} too."
            ).at("varying")
        if lacking.any():
            note("unmeasured_at_zero", one.name, count=lacking.sum(), people=len(cohort))
            unmeasured[one.name] = lacking
        columns += encoded(one, values)

    def extended(own: Cohort) -> Cohort:
        features = own.covariates
        for column, values in columns:
            features = features.with_column(column, values)
        imputed = tuple(map(extended, own.imputed))
        return replace(own, covariates=features, unmeasured=unmeasured, imputed=imputed)

    return extended(cohort)


def encoded(one: Measurements, values: Floats, suffix: str = "") -> list[tuple[Column, Floats]]:
    """Having no value is part of what was known. It is a factor's further level, and for a number
    a flag beside the median."""
    lacking, name = np.isnan(values), one.name + suffix
    if one.levels is not None:
        used, codes = np.unique(np.where(lacking, len(one.levels), values), return_inverse=True)
        levels = tuple((*one.levels, UNMEASURED)[int(code)] for code in used)
        return [(Column(name, levels), codes.astype(float))]
    if not lacking.any():
        return [(Column(name), values)]
    filled = np.where(lacking, np.quantile(values[~lacking], 0.5, method="lower"), values)
    return [(Column(name), filled), (Column(name + FLAG_SUFFIX), 1.0 * lacking)]


def stand_ins(cohort: Cohort) -> dict[str, float]:
    """The value that each number was given where it had not been measured."""
    return {
        column.name: float(values[cohort.unmeasured[column.name]][0])
        for column, values in cohort.covariates.items()
        if column.name in cohort.unmeasured and not column.levels
    }
