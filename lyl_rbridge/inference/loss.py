"""The differences in time lost, if those lost to follow-up fare otherwise than those who stay."""

from itertools import product

import numpy as np

from ..document import Row
from ..maths.inference import Tests
from ..scores.estimand import AFTER_LOSS, LOSS_FACTORS
from .effects import contrast_rows
from .fit import CONTROL, Fit
from .means import overall


def loss_sensitivity_rows(fit: Fit) -> list[Row]:
    cohort, estimand = fit.cohort, fit.estimand
    if cohort.is_lost is None:
        return []
    counts = {
        horizon: np.bincount(cohort.treatment, cohort.is_lost & (cohort.time < horizon)).astype(int)
        for horizon in fit.horizons
    }
    rows = []
    for (cause, position), arm in product(fit.causes.items(), cohort.treated_arms):
        means = overall(fit, AFTER_LOSS, position, slice(None))
        for factor, reference_factor in product(LOSS_FACTORS, repeat=2):
            ends = estimand.after_loss(arm, factor), estimand.after_loss(CONTROL, reference_factor)
            difference = means.estimates(*ends)
            tests: Tests = means.guarded_difference(*ends) if fit.guarded else difference
            rows += [
                {"cause": cause, "factor": factor, "reference_factor": reference_factor, **row}
                | dict(zip(["lost", "reference_lost"], counts[row["horizon"]][[arm, CONTROL]]))
                for row in contrast_rows(
                    "difference", means, arm, difference, tests, means.one_step(*ends)
                )
            ]
    return rows
