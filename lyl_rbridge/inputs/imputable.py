"""A cohort whose covariates are imputed, and whether enough was observed for that."""

from dataclasses import replace

import numpy as np

from ..errors import InputError, concerning
from ..features import Features
from ..notes import note
from .cohort import Cohort
from .labels import Labels

FEWEST_OBSERVED_IN_AN_ARM = 5
MOSTLY_MISSING = 0.5


def with_sets(
    cohort: Cohort, covariates: Features, groups: dict[str, Labels], imputed: range
) -> Cohort:
    """`covariates` and `groups` hold everyone once for each set. What was observed is what all
    the sets agree on, the original included."""
    count = imputed.stop
    values = covariates.values.reshape(count, len(cohort), -1)
    codes = {name: labels.codes.reshape(count, -1) for name, labels in groups.items()}

    def of_set(k: int) -> Cohort:
        own = {name: replace(labels, codes=codes[name][k]) for name, labels in groups.items()}
        return replace(cohort, covariates=replace(cohort.covariates, values=values[k]), groups=own)

    observed = np.where((values == values[0]).all(axis=0), values[0], np.nan)
    agreed = {
        name: replace(groups[name], codes=np.where((own == own[0]).all(axis=0), own[0], -1))
        for name, own in codes.items()
    }
    return replace(
        cohort,
        covariates=replace(cohort.covariates, values=observed),
        groups=agreed,
        imputed=tuple(map(of_set, imputed)),
    )


@concerning("missing")
def check_observed(cohort: Cohort) -> None:
    is_missing = np.isnan(cohort.covariates.values)
    if not is_missing.any():
        note("nothing_imputed")
    elif cohort.clusters is not None and not cohort.imputed:
        note("imputed_without_clusters")
    remedy = "Leave it out."
    if cohort.imputed:
        remedy = "If it was rescaled within each imputation, undo that. Otherwise leave it out."
    for name, missing in zip(cohort.covariates.names, is_missing.T):
        observed = np.bincount(cohort.treatment[~missing], minlength=len(cohort.arms))
        if missing.any() and observed.min() < FEWEST_OBSERVED_IN_AN_ARM:
            raise InputError(
                f"{name!r} is observed for {observed.min()} subjects in the arm "
                f"{cohort.arms[observed.argmin()]!r}, too few to impute the rest from. {remedy}"
            )
        if missing.mean() > MOSTLY_MISSING:
            note("mostly_imputed", name, share=missing.mean())
