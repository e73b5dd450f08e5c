"""Each arm's cumulative incidence over time, with a simultaneous band."""

import numpy as np

from ..core.document import Row
from ..core.types import Floats
from ..method.estimand import CURVE
from ..method.extensions.curves import rising
from .effects import Outcome, arm_rows, with_column
from .means import overall
from .scored import Causes, ScoredCohort, ended_by

_RISING = ("estimate", "lower", "upper", "band_lower", "band_upper")


def curve_rows(scored: ScoredCohort) -> list[Row]:
    cohort, times = scored.cohort, scored.estimand.curve_times
    is_horizon = np.isin(times, scored.horizons)
    at_risk = {arm: cohort.at_risk(arm, times) for arm in cohort.control_last}
    rows = []
    for cause, position in scored.causes.items():
        outcome = Outcome(overall(scored, CURVE, position, slice(None)))
        for arm in cohort.control_last:
            points = arm_rows(outcome, arm)
            columns = {
                name: rising(np.array([point[name] for point in points]), is_horizon)
                for name in _RISING
            }
            columns["area"] = _areas(scored, position, arm, columns["estimate"])
            for name, values in (columns | {"time": times}).items():
                points = with_column(points, name, values)
            points = with_column(points, "at_risk", at_risk[arm])
            rows += [{"cause": cause, "arm": cohort.arms[arm]} | point for point in points]
    return rows


def _areas(scored: ScoredCohort, cause: Causes, arm: int, risks: Floats) -> Floats:
    """Up to each time. Between two, the curve rises when the arm's weighted events happen."""
    cohort, times, first = scored.cohort, scored.estimand.curve_times, scored.repeats[0]
    events = ended_by(cohort, cause) & (cohort.treatment == arm) & (cohort.time <= times[-1])
    uncensored = np.maximum(
        first.scores.censoring_survival[events], scored.estimand.min_probability
    )
    weights, places = (
        first.weights.own[events] / uncensored,
        np.searchsorted(times, cohort.time[events]),
    )
    early = np.bincount(places, weights * (times[places] - cohort.time[events]), len(times))
    totals = np.bincount(places, weights, len(times))
    mean_early = np.divide(early, totals, out=np.zeros(len(times)), where=totals > 0)
    before = np.append(0, risks[:-1])
    return np.cumsum(before * np.diff(times, prepend=0) + (risks - before) * mean_early)
