"""A cohort's stretches as a cohort of their own, which is what pooled models learn from."""

from collections import Counter
from dataclasses import replace

import numpy as np

from ..errors import InputError
from ..features import Column, Features
from ..inputs.cohort import Cohort
from ..inputs.stretches import Stretches


def stretches_of(cohort: Cohort) -> Stretches:
    assert cohort.stretches is not None
    return cohort.stretches


def person_periods(cohort: Cohort) -> Cohort:
    """Time runs from the stretch's start. The status is -1 where follow-up does not end in it."""
    stretches = stretches_of(cohort)
    person, start = stretches.person, stretches.cuts[stretches.stretch]
    ends = stretches.stays & ~stretches.reaches_the_end
    ends &= cohort.ends_within(stretches.cuts[-1])[person]
    return Cohort(
        time=np.minimum(cohort.time[person], stretches.cuts[stretches.stretch + 1]) - start,
        status=np.where(ends, cohort.status[person], -1),
        treatment=cohort.treatment[person],
        covariates=_history(cohort),
        causes=cohort.causes,
        arms=cohort.arms,
        censored=cohort.censored,
        treatment_name=cohort.treatment_name,
        cause_aliases=cohort.cause_aliases,
        arm_aliases=cohort.arm_aliases,
    )


def _history(cohort: Cohort) -> Features:
    """A covariate that changes keeps its name for the latest value."""
    stretches = stretches_of(cohort)
    first, later = cohort.covariates.rows(stretches.person), stretches.varying
    columns = [
        replace(one, name=f"{one.name}_first") if one.name in later.names else one
        for one in first.columns
    ]
    values = np.column_stack([first.values, later.values, stretches.cuts[stretches.stretch]])
    weights = None if first.weights is None else first.weights / first.weights.mean()
    features = Features(values, (*columns, *later.columns, Column("elapsed")), weights)
    if taken := [name for name, count in Counter(features.names).items() if count > 1]:
        raise InputError(f"The models of each stretch make a column {taken[0]!r}. Rename yours.")
    return features
