"""Incidence rates and weighted hazard ratios up to the last horizon, which reviewers ask for."""

from itertools import product

import numpy as np
from scipy import special

from ..common.arrays import Ints
from ..document import Row
from ..maths.follow_up import FollowUp
from ..maths.hazard_ratio import log_hazard_ratio
from ..maths.inference import Estimates, sum_by_unit
from .effects import PlainRatio
from .fit import CONTROL, NO_INTERVAL, Fit, Repeat, ended_by, interval_rows


def rate_rows(fit: Fit) -> list[Row]:
    """Crude. The limits are Poisson's, for as many events as the weights and clusters leave."""
    cohort, horizon, rows = fit.cohort, fit.horizons[-1], []
    time = np.minimum(cohort.time, horizon)
    for (position, cause), arm in product(enumerate(fit.causes), cohort.control_last):
        own = cohort.treatment == arm
        events, exposure = (
            own & ended_by(cohort, position) & (cohort.time <= horizon),
            cohort.weights @ (own * time),
        )
        total = cohort.weights @ events
        # What one independent event weighs.
        size = np.average(cohort.weights, weights=cohort.weights * (events if total else own))
        if cohort.clusters is not None and total:
            residuals = cohort.weights * (events - own * time * total / exposure)
            size = max(size, np.sum(sum_by_unit(residuals[None], cohort.clusters) ** 2) / total)
        lower, upper = special.gammaincinv(total / size + np.arange(2), [0.025, 0.975])
        rates = np.array([total, np.sqrt(total * size), size * lower if total else 0, size * upper])
        rows.append(
            dict(cause=cause, horizon=horizon, arm=cohort.arms[arm], events=int(events.sum()))
            | dict(zip(["estimate", "se", "lower", "upper"], rates / (exposure or np.nan)))
        )
    return rows


def hazard_ratio_rows(fit: Fit) -> list[Row]:
    cohort, horizon = fit.cohort, fit.horizons[-1]
    order = np.argsort(cohort.time)  # risk sets are counted far faster in this order
    return [
        dict(cause=cause, horizon=horizon, arm=cohort.arms[arm], reference=cohort.arms[CONTROL])
        | _hazard_ratio(fit, position, arm, order)
        for (position, cause), arm in product(enumerate(fit.causes), cohort.treated_arms)
    ]


def _hazard_ratio(fit: Fit, cause: int, arm: int, order: Ints) -> Row:
    """The weights are stabilised, so each arm keeps its size. The sandwich takes them as known."""
    cohort, horizon = fit.cohort, fit.horizons[-1]
    time, arms = cohort.time[order], cohort.treatment[order]
    events = ended_by(cohort, cause)[order] & (time <= horizon)
    clusters = None if cohort.clusters is None else cohort.clusters[order]

    def estimates(repeat: Repeat) -> Estimates | None:
        own = repeat.weights.own
        sizes, totals = (np.bincount(cohort.treatment, one) for one in (cohort.weights, own))
        weights = np.isin(arms, [CONTROL, arm]) * own[order] * (sizes / totals)[arms]
        found = log_hazard_ratio(FollowUp(np.minimum(time, horizon), events, weights), arms == arm)
        if found is None:
            return None
        return Estimates.from_influence(
            np.array([found[0]]), len(cohort) * found[1][None], clusters
        )

    each = list(filter(None, map(estimates, fit.repeats)))
    if len(each) < len(fit.repeats):
        return dict(NO_INTERVAL)
    logarithm = fit.combine(each)
    tests, ratio = PlainRatio(logarithm), np.exp(logarithm.value[0])
    row = interval_rows(logarithm, tests)[0]
    return row | dict(estimate=ratio, se=ratio * row["se"], p_value=logarithm.p_values_of(tests)[0])
