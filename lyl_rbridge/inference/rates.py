"""Incidence rates and weighted hazard ratios up to the last horizon, which reviewers ask for."""

from dataclasses import replace
from itertools import product

import numpy as np
from scipy import special

from ..core.document import Row
from ..core.types import Bools, Floats, Ints
from ..method.estimates import Estimates, se_of_reaches
from ..method.follow_up import FollowUp
from ..method.one_step import sum_by_unit
from .clusters import ClusterLeverage, satterthwaite_df, widening
from .effects import PlainRatio
from .scored import CONTROL, NO_INTERVAL, Causes, Repeat, ScoredCohort, ended_by

LARGEST_LOG_RATIO = 30


def log_hazard_ratio(follow_up: FollowUp, treated: Bools) -> tuple[float, Floats] | None:
    """The estimate and each subject's dfbeta. None where it is infinite."""
    from scipy.optimize import brentq  # slow to import

    events, of_treated = follow_up.events(), follow_up.events(treated)
    at_risk = follow_up.at_risk(treated), follow_up.at_risk(~treated)
    with np.errstate(divide="ignore", invalid="ignore"):
        log_odds = np.nan_to_num(np.log(at_risk[0]) - np.log(at_risk[1]))
    informative = np.flatnonzero((events > 0) & (at_risk[0] > 0) & (at_risk[1] > 0))
    seen, total = of_treated[informative].sum(), events[informative]

    def score(log_ratio: float) -> float:
        return seen - total @ special.expit(log_ratio + log_odds[informative])

    if not score(-LARGEST_LOG_RATIO) > 0 > score(LARGEST_LOG_RATIO):
        return None
    log_ratio = brentq(score, -LARGEST_LOG_RATIO, LARGEST_LOG_RATIO, xtol=1e-12)
    share, risks = special.expit(log_ratio + log_odds), np.exp(log_ratio * treated)
    jumps, last = follow_up.breslow(risks), follow_up.reached - 1
    residuals = follow_up.event * (treated - share[last])
    residuals -= risks * (treated * np.cumsum(jumps)[last] - np.cumsum(share * jumps)[last])
    weights = 1.0 if follow_up.weights is None else follow_up.weights
    return log_ratio, weights * residuals / (events @ (share * (1 - share)))


def rate_rows(scored: ScoredCohort) -> list[Row]:
    cohort, horizon, rows = scored.cohort, scored.horizons[-1], []
    for (cause, position), arm in product(scored.causes.items(), cohort.control_last):
        own = cohort.treatment == arm
        events = own & ended_by(cohort, position) & (cohort.time <= horizon)
        key = dict(cause=cause, horizon=horizon, arm=cohort.arms[arm], events=int(events.sum()))
        rows.append(key | _rate(scored, own, events, own * np.minimum(cohort.time, horizon)))
    return rows


def _rate(scored: ScoredCohort, own: Bools, events: Bools, time: Floats) -> Row:
    """Crude. The limits are Poisson's, for as many events as the weights and clusters leave."""
    weights, clusters = scored.cohort.weights, scored.cohort.clusters
    total, exposure = float(weights @ events), float(weights @ time)
    if not exposure:
        return dict.fromkeys(["estimate", "se", "lower", "upper"], np.nan)
    # What one independent event weighs.
    size = float(np.average(weights, weights=weights * (events if total else own)))
    df = None
    if clusters is not None and total:
        residuals: Floats = (weights * (events - time * total / exposure))[None]
        if scored.guarded:
            leverage = ClusterLeverage.of_means((weights * time)[None], clusters)
            residuals, df = leverage.jackknifed(residuals), satterthwaite_df([leverage]).item()
        size = max(size, float(np.sum(sum_by_unit(residuals, clusters) ** 2)) / total)
    lower, upper = _poisson_limits(total, size, df, 0.95)
    se = se_of_reaches(total - lower, upper - total) if scored.guarded else np.sqrt(total * size)
    rates = np.array([total, se, *_poisson_limits(total, size, df, scored.confidence)]) / exposure
    row = dict(zip(["estimate", "se", "lower", "upper"], rates, strict=True))
    return row if df is None else row | {"cluster_df": df}


def _poisson_limits(total: float, size: float, df: float | None, confidence: float) -> Floats:
    size *= float(widening(df, confidence)) ** 2  # as Korn and Graubard allow for few clusters
    tails = (1 + np.array([-1, 1]) * confidence) / 2
    lower, upper = size * special.gammaincinv(total / size + np.arange(2), tails)
    return np.array([lower if total else 0, upper])


def hazard_ratio_rows(scored: ScoredCohort) -> list[Row]:
    cohort, horizon = scored.cohort, scored.horizons[-1]
    if not cohort.strategy.is_decided_at_time_zero:
        return []
    order = np.argsort(cohort.time)  # risk sets are counted far faster in this order
    return [
        dict(cause=cause, horizon=horizon, arm=cohort.arms[arm], reference=cohort.arms[CONTROL])
        | _hazard_ratio(scored, position, arm, order)
        for (cause, position), arm in product(scored.causes.items(), cohort.treated_arms)
    ]


def _hazard_ratio(scored: ScoredCohort, cause: Causes, arm: int, order: Ints) -> Row:
    """The weights are stabilised, so each arm keeps its size. The sandwich takes them as known."""
    cohort, horizon = scored.cohort, scored.horizons[-1]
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
        value, influence = np.array([found[0]]), len(cohort) * found[1][None]
        if clusters is None or not scored.guarded:
            in_cohorts_order = np.empty_like(influence)
            in_cohorts_order[:, order] = influence
            return scored.from_influence(value, in_cohorts_order)
        in_arms = [arms == one for one in (CONTROL, arm)]
        parts = [ClusterLeverage.of_means((rows * weights)[None], clusters) for rows in in_arms]
        influence = np.where(in_arms[0], *(one.jackknifed(influence) for one in parts))
        jackknifed = Estimates.from_influence(value, influence, clusters)
        return replace(jackknifed, cluster_df=satterthwaite_df(parts))

    each = list(filter(None, map(estimates, scored.repeats)))
    if len(each) < len(scored.repeats):
        return dict(NO_INTERVAL)
    logarithm = scored.combine(each)
    tests = PlainRatio(logarithm)
    ratio = logarithm.with_value(np.exp(logarithm.value), np.exp(logarithm.value))
    return scored.interval_rows(ratio, tests)[0] | {"p_value": logarithm.p_values_of(tests)[0]}
