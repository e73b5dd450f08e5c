"""Who stayed on their arm's treatment, how much they count for, and how fresh their values were."""

from itertools import product

import numpy as np

from ..common.arrays import Floats
from ..document import Row
from ..inputs.stretches import Stretches
from ..maths.weights import effective_size
from .fit import Fit


def adherence_tables(fit: Fit) -> dict[str, list[Row]]:
    if (stretches := fit.cohort.stretches) is None:
        return {}
    arms = fit.cohort.control_last
    return {
        "adherence": [row for arm in arms for row in _over_time(fit, stretches, arm)],
        "stops": [_stops(fit, stretches, arm) for arm in arms],
        "measurements": [
            _ages(fit, stretches, name, arm) for name, arm in product(stretches.ages, arms)
        ],
    }


def _over_time(fit: Fit, stretches: Stretches, arm: int) -> list[Row]:
    """The weights are the first cross-fitting's."""
    cohort, repeat, rows, share = fit.cohort, fit.repeats[0], [], 1.0
    in_arm = cohort.treatment[stretches.person] == arm
    for k, time in enumerate(stretches.cuts[:-1]):
        here = in_arm & (stretches.stretch == k)
        if not here.any():
            break
        people, stays = stretches.person[here], stretches.stays[here]
        share *= np.average(stays, weights=cohort.weights[people])
        weights = repeat.weights.own[people[stays]]
        if len(repeat.scores.stay_weight):
            weights = weights * repeat.scores.stay_weight[k, people[stays]]
        rows.append(
            dict(arm=cohort.arms[arm], time=time, at_risk=stays.sum(), stopped=np.sum(~stays))
            | dict(adherence=share, **_summary(weights))
        )
    return rows


def _summary(weights: Floats) -> Row:
    names = ["mean_weight", "largest_weight", "effective_size"]
    if not weights.any():
        return dict.fromkeys(names, 0.0)
    return dict(zip(names, [weights.mean(), weights.max(), effective_size(weights)]))


def _stops(fit: Fit, stretches: Stretches, arm: int) -> Row:
    cohort, horizon = fit.cohort, fit.horizons[-1]
    own = cohort.treatment == arm
    time, stop = np.minimum(cohort.time[own], horizon), stretches.stop[own]
    failed = (cohort.status[own] > 0) & (cohort.time[own] <= horizon)
    after = np.maximum(time - stop, 0).sum()
    return dict(
        arm=cohort.arms[arm],
        interval=stretches.cuts[1],
        n=own.sum(),
        stopped=np.isfinite(stop).sum(),
        time_after_stop=after,
        share_after_stop=after / (time.sum() or 1),
        events=failed.sum(),
        events_after_stop=np.sum(failed & np.isfinite(stop)),
    )


def _ages(fit: Fit, stretches: Stretches, name: str, arm: int) -> Row:
    own = fit.cohort.treatment[stretches.person] == arm
    ages, is_first = stretches.ages[name][own], stretches.stretch[own] == 0
    known = ages[~np.isnan(ages)]
    median, old = np.quantile(known, [0.5, 0.9]) if len(known) else (np.nan, np.nan)
    lacking = np.isnan(ages[is_first]).sum()
    return dict(
        covariate=name, arm=fit.cohort.arms[arm], median_age=median, old_age=old, missing=lacking
    )
