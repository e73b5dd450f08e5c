"""Who is in each arm, from the observed values alone."""

import numpy as np

from ..common.arrays import Floats
from ..document import Row
from ..inputs.cohort import Cohort


def baseline_rows(cohort: Cohort) -> list[Row]:
    """Counts are of rows. Shares, means and SDs take the sampling weights."""
    rows = []
    arms = {cohort.arms[arm]: cohort.treatment == arm for arm in cohort.control_last}
    for position, name in enumerate(cohort.covariates.names):
        values = cohort.covariates.values[:, position]
        levels: dict[str | None, float | None] = {None: None}
        if codes := cohort.covariates.levels(position):
            levels = {level: code for level, code in codes.items()}
        for level, code in levels.items():
            for arm, members in arms.items():
                seen = members & ~np.isnan(values)
                row = {"covariate": name, "level": level, "arm": arm}
                summary = _summary(values[seen], cohort.weights[seen], code)
                rows.append(row | summary | {"missing": int(members.sum() - seen.sum())})
    return rows


def _summary(values: Floats, weights: Floats, code: float | None) -> Row:
    if code is not None:
        share = np.average(values == code, weights=weights)
        return {"n": int(np.sum(values == code)), "share": share, "mean": None, "sd": None}
    mean, sd = np.average(values, weights=weights), np.sqrt(np.cov(values, aweights=weights))
    return {"n": len(values), "share": None, "mean": mean, "sd": sd}
