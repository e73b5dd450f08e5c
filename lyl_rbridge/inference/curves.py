"""Each arm's cumulative incidence over time, with a simultaneous band."""

import numpy as np

from ..document import Row
from ..maths.curve import rising
from ..scores.estimand import CURVE
from .effects import Outcome, arm_rows
from .fit import Fit
from .means import overall

_RISING = ("estimate", "lower", "upper", "band_lower", "band_upper")


def curve_rows(fit: Fit) -> list[Row]:
    cohort, times = fit.cohort, np.array(fit.estimand.measures[CURVE].times)
    is_horizon = np.isin(times, fit.horizons)
    at_risk = {arm: cohort.at_risk(arm, times) for arm in cohort.control_last}
    rows = []
    for position, cause in enumerate(fit.causes):
        outcome = Outcome(overall(fit, CURVE, position, slice(None)))
        for arm in cohort.control_last:
            points = arm_rows(outcome, arm)
            shown = {
                name: rising(np.array([point[name] for point in points]), is_horizon)
                for name in _RISING
            }
            rows += [
                {"cause": cause, "arm": cohort.arms[arm], "time": time, **points[k]}
                | {name: values[k] for name, values in shown.items()}
                | {"at_risk": at_risk[arm][k]}
                for k, time in enumerate(times)
            ]
    return rows
