"""The covariates, the arm and the outcome, in the form in which imputation models see them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...cohort import Cohort
from ...core.types import Bools, Floats
from ...learners.winsorised import Scale

# A factor with more levels has random effects in place of a coefficient for each.
MOST_FIXED_LEVELS = 10


@dataclass(frozen=True)
class Variable:
    """A standardised number, or the codes of a factor. NaN is missing.

    Two levels make a number, so that yes/no and 1/0 are imputed alike.
    """

    values: Floats
    levels: int = 0

    @classmethod
    def of(cls, values: Floats, is_factor: bool) -> Variable:
        seen = ~np.isnan(values)
        distinct, codes = np.unique(values[seen], return_inverse=True)
        found = np.full(len(values), np.nan)
        if len(distinct) > 2 and is_factor:
            found[seen] = codes
            return cls(found, len(distinct))
        # A skewed or mistyped value must not steer a linear model.
        winsorised = Scale.learn(values[seen])(values[seen]) if len(distinct) > 2 else codes * 1.0
        found[seen] = standardised(winsorised if np.ptp(winsorised) > 0 else codes * 1.0)
        return cls(found)

    @property
    def seen(self) -> Bools:
        return ~np.isnan(self.values)

    @property
    def has_many_levels(self) -> bool:
        return self.levels > MOST_FIXED_LEVELS


def standardised(values: Floats) -> Floats:
    """By column. A constant becomes zero, and not its rounding error magnified."""
    spread = np.where(np.ptp(values, axis=0) > 0, values.std(axis=0), np.inf)
    return (values - values.mean(axis=0)) / spread


def matrix(variables: Sequence[Variable], rows: int) -> Floats:
    """A column for each number, and one for each level of a factor."""
    columns = [
        one.values[:, None] == np.arange(one.levels) if one.levels else one.values
        for one in variables
    ]
    return np.column_stack([np.empty((rows, 0)), *columns])


def covariates(cohort: Cohort) -> list[Variable]:
    features = cohort.covariates
    return [
        Variable.of(values, column.levels is not None)
        for column, values in zip(features.columns, features.values.T, strict=True)
    ]


def sampling_and_subgroups(cohort: Cohort) -> list[Variable]:
    found = [Variable(standardised(np.log(cohort.weights)))] if cohort.is_weighted else []
    return found + [
        Variable.of(groups.codes * 1.0, is_factor=True)
        for name, groups in cohort.groups.items()
        if cohort.covariate_named(name) is None and groups.codes.min() >= 0
    ]


def arm_and_outcome(cohort: Cohort) -> dict[str, Floats]:
    """The arms, each cause's indicator, the Nelson-Aalen hazards at exit, and their products.

    Without the outcome, and its products with the arm, imputed values would carry neither
    confounding nor effect modification (White and Royston).
    """
    columns = []
    for status in range(len(cohort.causes) + 1):
        ended = cohort.status == status
        hazard = cohort.follow_up(ended).expected_events()
        # The causes' indicators already say who was censored.
        columns += [hazard, ended * 1.0] if status else [hazard]
    arms = standardised(np.column_stack([cohort.treatment == k for k in cohort.treated_arms]) * 1.0)
    outcome = standardised(np.column_stack(columns))
    products = (arms[:, :, None] * outcome[:, None, :]).reshape(len(cohort), -1)
    return {"the arm": arms, "the outcome": outcome, "the effect of treatment": products}
