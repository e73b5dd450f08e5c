"""Who is in each arm, from the observed values alone."""

import numpy as np

from ..common.arrays import Floats
from ..document import Row
from ..inputs.cohort import Cohort

_OF_A_NUMBER = ("mean", "sd", "lower_quartile", "median", "upper_quartile")


def baseline_rows(cohort: Cohort, weights: Floats) -> list[Row]:
    """Counts are of rows. All else takes the weights."""
    rows = []
    arms = {cohort.arms[arm]: cohort.treatment == arm for arm in cohort.control_last}
    for position, name in enumerate(cohort.covariates.names):
        values = cohort.measured(position)
        levels: dict[str | None, float | None] = {None: None}
        if codes := cohort.covariates.levels(position):
            levels = {level: code for level, code in codes.items()}
        for level, code in levels.items():
            for arm, members in arms.items():
                seen = members & ~np.isnan(values)
                row = {"covariate": name, "level": level, "arm": arm}
                summary = summary_of(values[seen], weights[seen], code)
                rows.append(row | summary | {"missing": int(members.sum() - seen.sum())})
    return rows


def summary_of(values: Floats, weights: Floats, code: float | None) -> Row:
    if code is not None:
        share = np.average(values == code, weights=weights) if len(values) else None
        return {"n": int(np.sum(values == code)), "share": share, **dict.fromkeys(_OF_A_NUMBER)}
    if len(values) < 2:  # as when hardly anyone was measured
        return {"n": len(values), "share": None, **dict.fromkeys(_OF_A_NUMBER)}
    mean, sd = np.average(values, weights=weights), np.sqrt(np.cov(values, aweights=weights))
    figures = [mean, sd, *_quartiles(values, weights)]
    return {"n": len(values), "share": None, **dict(zip(_OF_A_NUMBER, figures))}


def _quartiles(values: Floats, weights: Floats) -> Floats:
    """Midway between two values where the share is reached exactly, as with R's type 2."""
    order = np.argsort(values)
    passed, shares = np.cumsum(weights[order]) / weights.sum(), np.array([0.25, 0.5, 0.75])
    below, above = (np.searchsorted(passed, shares + margin) for margin in (-1e-10, 1e-10))
    return (values[order[below]] + values[order[above]]) / 2
