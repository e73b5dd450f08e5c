"""A cohort's person-periods as a cohort of their own, which is what the models learn from."""

from collections import Counter
from dataclasses import replace

import numpy as np

from ...cohort import Cohort
from ...cohort.strategies import GOES_ON, PersonPeriods, Sustained
from ...crossfit.sample import Sample, Strata
from ...errors import InputError
from ...features import Column, Features
from ..estimator import CrossFitting


def periods_of(cohort: Cohort) -> PersonPeriods:
    assert isinstance(cohort.strategy, Sustained)
    return cohort.strategy.periods


def pooled_cohort(cohort: Cohort) -> Cohort:
    """Time runs from the row's start."""
    periods = periods_of(cohort)
    return Cohort(
        observed_time=periods.exit - periods.start,
        observed_status=np.maximum(periods.ending, GOES_ON),
        treatment=cohort.treatment[periods.person],
        covariates=_history(cohort),
        causes=cohort.causes,
        arms=cohort.arms,
        censored=cohort.censored,
        treatment_name=cohort.treatment_name,
        cause_aliases=cohort.cause_aliases,
        arm_aliases=cohort.arm_aliases,
    )


def pooled_sample(fitting: CrossFitting) -> Sample:
    """A person's rows share a fold, and are in or out of a tree's sample together."""
    cohort, people = fitting.cohort, fitting.sample
    person = periods_of(cohort).person
    strata = Strata(people.strata.column, cohort.treatment[person], people.strata.count)
    clusters = person if people.clusters is None else people.clusters[person]
    return Sample(_history(cohort), strata, people.folds[person], people.fold_labels, clusters)


def _history(cohort: Cohort) -> Features:
    """A time-varying covariate keeps its name for the latest value."""
    periods = periods_of(cohort)
    first, later = cohort.covariates.rows(periods.person), periods.varying
    columns = [
        replace(one, name=f"{one.name}_first") if one.name in later.names else one
        for one in first.columns
    ]
    values = np.column_stack([first.values, later.values, periods.start])
    weights = None if first.weights is None else first.weights / first.weights.mean()
    features = Features(values, (*columns, *later.columns, Column("elapsed")), weights)
    if taken := [name for name, count in Counter(features.names).items() if count > 1]:
        raise InputError(f"The per-protocol models make a column {taken[0]!r}. Rename yours.")
    return features
