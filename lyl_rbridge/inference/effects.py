"""Time lost by arm and cause, event-free time, and the contrasts between arms."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..arrays import Bools, Floats
from ..fitting.scores import Scores
from ..maths.bounded import BoundedMeans, Difference, Ratio
from ..maths.inference import Estimates, Intervals, Limits, Tests
from ..maths.multiplicity import band_multiplier
from .fit import Fit, interval_rows, of_cause
from .guards import Means, everyone

Rows = list[dict[str, Any]]


@dataclass(frozen=True)
class Outcome:
    """The time lost to a cause at some horizons, or with `is_rest` what is left of each."""

    fit: Fit
    cause: int
    horizons: list[int]
    is_rest: bool = False

    @property
    def lost(self) -> Means:
        return Means(self.fit, self.cause, self.horizons, everyone(self.fit))

    def influence(self, scores: Scores, contrast: list[int]) -> tuple[Floats, Floats]:
        means, influence = self.lost.influence(scores, contrast)
        if not self.is_rest:
            return means, influence
        return sum(contrast) * np.array(self.fit.horizons)[self.horizons] - means, -influence

    def estimates(self, contrast: list[int]) -> Estimates:
        return self.fit.estimates(lambda scores: self.influence(scores, contrast))

    def log_ratio(self, scores: Scores) -> tuple[Floats, Floats]:
        treated, of_treated = self.influence(scores, [0, 1])
        control, of_control = self.influence(scores, [1, 0])
        influence = of_treated / treated[:, None] - of_control / control[:, None]
        return np.log(treated / control), influence

    def guarded_arm(self, arm: int) -> BoundedMeans:
        lost = self.lost.guarded_arm(arm)
        return lost.mirrored() if self.is_rest else lost

    def guarded_difference(self) -> Difference:
        lost = self.lost.guarded_difference()
        return lost.mirrored() if self.is_rest else lost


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


def effect_tables(fit: Fit) -> dict[str, Rows]:
    tables: dict[str, Rows] = {"arms": [], "effects": []}
    horizons = list(range(len(fit.horizons)))
    events = np.array([fit.cohort.events(horizon)[:, 1:].T for horizon in fit.horizons])
    for position, cause in enumerate(fit.causes):
        lost = Outcome(fit, position, horizons)
        seen_in_both = (of_cause(events, position) > 0).all(axis=1)
        tables["arms"] += [{"cause": cause, **row} for row in _arms(lost)]
        tables["effects"] += [{"cause": cause, **row} for row in _contrasts(lost, seen_in_both)]
    event_free = Outcome(fit, fit.causes.index(None), horizons, is_rest=True)
    tables["event_free"] = _arms(event_free)
    tables["event_free_effects"] = _contrasts(event_free, np.ones(len(horizons), bool))
    return tables


def _arms(outcome: Outcome) -> Rows:
    fit, curves = outcome.fit, []
    for arm in (0, 1):
        estimates = outcome.estimates([1 - arm, arm])
        intervals: Intervals = estimates
        if fit.guarded:
            intervals = outcome.guarded_arm(arm)
        curves.append(_curve(estimates, intervals))
    return [
        {"horizon": horizon, "arm": fit.cohort.arms[arm], **curves[arm][h]}
        for h, horizon in enumerate(fit.horizons)
        for arm in (1, 0)
    ]


def _contrasts(outcome: Outcome, has_ratio: Bools) -> Rows:
    """A ratio is given where both arms have events and a positive estimate."""
    fit, difference = outcome.fit, outcome.estimates([-1, 1])
    tests: Tests = difference
    if fit.guarded:
        tests = outcome.guarded_difference()
    rows = _contrast_rows("difference", outcome, difference, tests)
    for scores in fit.repeats:
        for arm in ([1, 0], [0, 1]):
            has_ratio = has_ratio & (outcome.influence(scores, arm)[0] > 0)
    if has_ratio.any():
        outcome = Outcome(fit, outcome.cause, np.flatnonzero(has_ratio).tolist(), outcome.is_rest)
        logarithm = fit.estimates(outcome.log_ratio)
        tests = PlainRatio(logarithm)
        if fit.guarded:
            tests = Ratio(outcome.guarded_difference())
        # The SE is carried to the ratio's scale by the delta method.
        value = np.exp(logarithm.value)
        ratio = Estimates(value, logarithm.covariance * np.outer(value, value))
        rows += _contrast_rows("ratio", outcome, ratio, tests)
    return rows


def _contrast_rows(contrast: str, outcome: Outcome, estimates: Estimates, tests: Tests) -> Rows:
    control, treated = outcome.fit.cohort.arms
    return [
        {"horizon": outcome.fit.horizons[h], "contrast": contrast}
        | {"arm": treated, "reference": control, **row, "p_value": p_value}
        for h, row, p_value in zip(outcome.horizons, _curve(estimates, tests), tests.p_values)
    ]


def _curve(estimates: Estimates, intervals: Intervals) -> Rows:
    """An interval at each horizon, and a band that holds at all of them together."""
    band = zip(*intervals.limits(band_multiplier(estimates)))
    return [
        {**row, "band_lower": lower, "band_upper": upper}
        for row, (lower, upper) in zip(interval_rows(estimates, intervals), band)
    ]
