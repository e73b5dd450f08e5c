"""Each arm's time lost, risk and event-free time, and their contrasts with the control's."""

from dataclasses import dataclass, replace

import numpy as np

from ..common.arrays import Floats
from ..document import Row
from ..maths.bounded import BoundedMeans, Difference, Ratio
from ..maths.inference import Estimates, Intervals, Limits, Tests
from ..maths.multiplicity import band_multiplier
from ..scores.estimand import LOST, RISK
from .fit import CONTROL, Fit, Repeat, interval_rows, of_cause
from .means import Means, overall


@dataclass(frozen=True)
class Outcome:
    """A cause's time lost or risk, or with `is_rmst` the restricted mean survival time (RMST)."""

    cost: Means
    is_rmst: bool = False

    def arm(self, arm: int) -> Estimates:
        cost = self.cost.estimates(arm)
        return replace(cost, value=self.cost.horizons - cost.value) if self.is_rmst else cost

    def difference(self, arm: int) -> Estimates:
        cost = self.cost.estimates(arm, CONTROL)
        return replace(cost, value=-cost.value) if self.is_rmst else cost

    def influence(self, repeat: Repeat, arm: int) -> tuple[Floats, Floats]:
        means, influence = self.cost.influence(repeat, arm)
        return (self.cost.horizons - means, -influence) if self.is_rmst else (means, influence)

    def log_ratio(self, repeat: Repeat, arm: int) -> tuple[Floats, Floats]:
        treated, of_treated = self.influence(repeat, arm)
        control, of_control = self.influence(repeat, CONTROL)
        influence = of_treated / treated[:, None] - of_control / control[:, None]
        return np.log(treated / control), influence

    def guarded_arm(self, arm: int) -> BoundedMeans:
        cost = self.cost.guarded_arm(arm)
        return cost.mirrored() if self.is_rmst else cost

    def guarded_difference(self, arm: int) -> Difference:
        cost = self.cost.guarded_difference(arm, CONTROL)
        return cost.mirrored() if self.is_rmst else cost


@dataclass(frozen=True)
class PlainRatio:
    logarithm: Estimates

    def limits(self, z: float) -> Limits:
        # The cap only avoids overflow.
        lower, upper = np.exp(np.minimum(self.logarithm.limits(z), 700))
        return lower, upper

    @property
    def p_values(self) -> Floats:
        return self.logarithm.p_values


def effect_tables(fit: Fit) -> dict[str, list[Row]]:
    tables = {}
    tables["arms"], tables["effects"] = _by_cause(fit, LOST)
    tables["risks"], tables["risk_effects"] = _by_cause(fit, RISK)
    event_free = Outcome(overall(fit, LOST, fit.causes.index(None), slice(None)), is_rmst=True)
    tables["event_free"] = _arms(event_free)
    always = np.ones((len(fit.horizons), len(fit.cohort.arms)))
    tables["event_free_effects"] = _contrasts(event_free, always)
    return tables


def other_effect_rows(fit: Fit, lead: str) -> list[Row]:
    """Of two causes, the other has its own row in `effects`."""
    others = tuple(at for at, cause in enumerate(fit.cohort.causes) if cause != lead)
    if len(others) < 2:
        return []
    no_ratios = np.zeros((len(fit.horizons), len(fit.cohort.arms)))
    return _contrasts(Outcome(overall(fit, LOST, others, slice(None))), no_ratios)


def _by_cause(fit: Fit, measure: str) -> tuple[list[Row], list[Row]]:
    arms, effects = [], []
    events = np.array([fit.cohort.events(horizon)[:, 1:].T for horizon in fit.horizons])
    for position, cause in enumerate(fit.causes):
        outcome = Outcome(overall(fit, measure, position, slice(None)))
        arms += [{"cause": cause, **row} for row in _arms(outcome)]
        contrasts = _contrasts(outcome, of_cause(events, position))
        effects += [{"cause": cause, **row} for row in contrasts]
    return arms, effects


def _arms(outcome: Outcome) -> list[Row]:
    fit = outcome.cost.fit
    curves = {arm: arm_rows(outcome, arm) for arm in fit.cohort.control_last}
    return [
        {"horizon": horizon, "arm": fit.cohort.arms[arm], **curve[h]}
        for h, horizon in enumerate(fit.horizons)
        for arm, curve in curves.items()
    ]


def arm_rows(outcome: Outcome, arm: int) -> list[Row]:
    estimates = outcome.arm(arm)
    if outcome.cost.fit.guarded:
        return with_band(estimates, outcome.guarded_arm(arm))
    return with_band(estimates, estimates)


def _contrasts(outcome: Outcome, events: Floats) -> list[Row]:
    """A ratio is given where both arms have `events` and a positive estimate."""
    fit, rows = outcome.cost.fit, []
    for arm in fit.cohort.treated_arms:
        difference = outcome.difference(arm)
        tests: Tests = difference
        if fit.guarded:
            tests = outcome.guarded_difference(arm)
        rows += contrast_rows("difference", outcome.cost, arm, difference, tests)
        has_ratio = (events[:, [CONTROL, arm]] > 0).all(axis=1)
        for repeat in fit.repeats:
            for one in (CONTROL, arm):
                has_ratio &= outcome.influence(repeat, one)[0] > 0
        if has_ratio.all():
            rows += _ratios(outcome, arm)
        elif has_ratio.any():
            fewer = replace(outcome.cost, times=np.flatnonzero(has_ratio).tolist())
            rows += _ratios(replace(outcome, cost=fewer), arm)
    return rows


def _ratios(outcome: Outcome, arm: int) -> list[Row]:
    fit = outcome.cost.fit
    logarithm = fit.estimates(lambda repeat: outcome.log_ratio(repeat, arm))
    tests: Tests = PlainRatio(logarithm)
    if fit.guarded:
        tests = Ratio(outcome.guarded_difference(arm))
    # The SE is carried to the ratio's scale by the delta method.
    value = np.exp(logarithm.value)
    ratio = replace(logarithm.transform(np.diag(value)), value=value)
    return contrast_rows("ratio", outcome.cost, arm, ratio, tests)


def contrast_rows(
    contrast: str, means: Means, arm: int, estimates: Estimates, tests: Tests
) -> list[Row]:
    arms = means.fit.cohort.arms
    return [
        {"horizon": horizon, "contrast": contrast, "arm": arms[arm], "reference": arms[CONTROL]}
        | {**row, "p_value": p_value}
        for horizon, row, p_value in zip(
            means.horizons, with_band(estimates, tests), estimates.p_values_of(tests)
        )
    ]


def with_band(estimates: Estimates, intervals: Intervals) -> list[Row]:
    """An interval at each time, and a band that holds at all of them together."""
    band = zip(*estimates.limits_of(intervals, band_multiplier(estimates)))
    return [
        {**row, "band_lower": lower, "band_upper": upper}
        for row, (lower, upper) in zip(interval_rows(estimates, intervals), band)
    ]
