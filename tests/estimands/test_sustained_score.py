"""The per-protocol score's mean, exactly, over all that can happen in a small discrete model.

It has six days, two causes, ties and censoring. A marker is measured on days 0, 2 and 4. Treatment
moves it, and it drives stopping at time zero, on the day of a visit, and on the day after.
"""

from functools import cache
from itertools import product

import numpy as np
import pandas as pd
import pytest
from helpers import COLUMNS, prepared

from lyl_rbridge.estimators.sustained.risk_sets import censoring_risk_sets, stopping_risk_sets
from lyl_rbridge.estimators.sustained.scoring import scores_of
from lyl_rbridge.inference.means import overall
from lyl_rbridge.inference.scored import ScoredCohort
from lyl_rbridge.method.estimand import CURVE, LOST, RISK
from lyl_rbridge.method.extensions.leaving import Clock, LeavingHazard, RiskSets, calibrated_odds
from lyl_rbridge.method.scores import Scores

DAYS = np.arange(1.0, 7)
_rng = np.random.default_rng(0)
# With axes (arm, marker, cause, day).
HAZARDS, HAZARD_ERRORS = _rng.uniform(0.05, 0.25, (2, 2, 2, 6)), _rng.normal(size=(2, 2, 2, 6))
# The odds of leaving on a day are a baseline by (arm, day), times a ratio by arm for a high marker.
CENSORING, STOPPING = _rng.uniform(0.05, 0.3, (2, 2, 7))
RATIOS = {"censoring": [0.5, 2], "at time zero": [2, 3], "at a measurement": [4, 0.3]}
BETWEEN_VISITS = [3, 6]
RISES, MEAN_ERRORS = _rng.uniform(0.3, 0.9, (2, 2, 2, 3))
PROPENSITY, HIGH_AT_FIRST = np.array([0.3, 0.6]), 0.4


def histories(arm, markers, day, chance):
    """From just before that day's stop. Each is its markers, time, status, stop and probability."""
    marker, when = markers[-1], "at a measurement" if day else "at time zero"
    odds = STOPPING[arm, day] * (BETWEEN_VISITS if day % 2 else RATIOS[when])[arm] ** marker
    yield markers, 5.5, 1, day, chance * odds / (1 + odds)  # what follows a stop must not count
    chance, causes, day = chance / (1 + odds), HAZARDS[arm, marker, :, day], day + 1
    yield from ((markers, day, j, np.nan, chance * h) for j, h in enumerate(causes, start=1))
    chance *= 1 - causes.sum()
    if day == 6:
        yield markers, 9, 0, np.nan, chance
        return
    odds = CENSORING[arm, day] * RATIOS["censoring"][arm] ** marker
    yield markers, day, 0, np.nan, chance * odds / (1 + odds)
    chance, rises = chance / (1 + odds), RISES[arm, marker, day // 2]
    if day % 2:
        yield from histories(arm, markers, day, chance)
    else:
        for following, share in enumerate([1 - rises, rises]):
            yield from histories(arm, [*markers, following], day, chance * share)


@cache
def estimand_of(interval):
    people, visits = [], []
    for arm, marker in product(range(2), repeat=2):
        chance = abs(1 - marker - HIGH_AT_FIRST) * abs(1 - arm - PROPENSITY[marker])
        # Copies, since visits are pooled until enough rows stop at them.
        for markers, *rest in 10 * list(histories(arm, [marker], 0, chance)):
            visits += [(len(people), 2 * k, one) for k, one in enumerate(markers)]
            people.append((len(people), arm, *rest))
    data = pd.DataFrame(people, columns=["id", "A", "time", "status", "stop", "w"])
    history = pd.DataFrame(visits, columns=["id", "day", "marker"])
    roles = dict(id="id", stop="stop", varying="marker", history=history, history_time="day")
    fitting = dict(weights="w", learners="cox", importance=False, min_probability=1e-6)
    options = dict(COLUMNS, **roles, **fitting, horizon=[3, 6], interval=interval)
    cohort, estimator = prepared(data, options)
    return cohort, estimator.estimand


def after(day, arm, marker, cost):
    """Each cause's cost for someone who stays, and is event-free after that day and its visit."""
    causes = HAZARDS[arm, marker, :, day]
    return causes * cost[day] + (1 - causes.sum()) * before_the_visit(day + 1, arm, marker, cost)


def before_the_visit(day, arm, marker, cost):
    if day == 6:
        return np.zeros(2)
    low, high = (after(day, arm, one, cost) for one in range(2))
    return low + (marker if day % 2 else RISES[arm, marker, day // 2]) * (high - low)


class Outcomes:
    """They are right if `e` is 0 and the periods end at the visits."""

    def __init__(self, cohort, estimand, e):
        self.periods, self.e = cohort.strategy.periods, e
        self.marker = self.periods.varying.values[:, 0].astype(int)
        measures = estimand.measures.values()
        self.costs = [one.payoff.cost(DAYS, t) for one in measures for t in one.times]

    def jumps(self, arm, spans, rows):
        days = spans.knots[1:]
        by_day = (HAZARDS * np.exp(self.e * HAZARD_ERRORS))[arm, self.marker[rows]]
        return (by_day[..., np.ceil(days).astype(int) - 1] * np.isin(days, DAYS)).transpose(1, 2, 0)

    def still_to_come(self, arm, rows, known, outcomes, weights):
        day = int(self.periods.cuts[self.periods.period[rows[0]] + 1])
        true = [[before_the_visit(day, arm, one, cost) for one in range(2)] for cost in self.costs]
        moved = np.array(true) * np.exp(self.e * MEAN_ERRORS[arm, :, day // 2, None])
        return moved[:, self.marker[rows]].transpose(0, 2, 1)


def errors(e, of_outcomes=1, of_weights=1, interval=2):
    cohort, estimand = estimand_of(interval)
    outcomes = Outcomes(cohort, estimand, e * of_outcomes)

    def hazard(arm, when, sets):
        ratio = RATIOS.get(when, BETWEEN_VISITS)[arm] * np.exp(e * of_weights)
        return LeavingHazard(sets, ratio ** outcomes.marker[sets.members])

    censorings = [[hazard(arm, "censoring", censoring_risk_sets(cohort, arm))] for arm in range(2)]
    stops = [
        [hazard(arm, *one) for one in stopping_risk_sets(cohort, arm).items()] for arm in (0, 1)
    ]
    arrays = scores_of(cohort, estimand, outcomes, censorings, stops)
    treated = PROPENSITY[outcomes.marker[outcomes.periods.is_first]] * (1 + e * of_weights)
    arrays["propensity"] = np.array([1 - treated, treated])
    fit, found = ScoredCohort(cohort, estimand, [Scores.from_arrays(estimand, arrays)]), []
    for name, cause, arm in product((LOST, RISK, CURVE), range(2), range(2)):
        measure = estimand.measures[name]
        truth = [
            [after(0, arm, one, measure.payoff.cost(DAYS, t))[cause] for one in range(2)]
            for t in measure.times
        ]
        estimate = overall(fit, name, cause, slice(None)).estimates(arm).value
        found.append(np.abs(estimate - np.dot(truth, [1 - HIGH_AT_FIRST, HIGH_AT_FIRST])).max())
    return np.array(found)


def test_it_is_unbiased_and_errors_in_the_nuisances_are_of_second_order():
    exact, small, smaller = (errors(e) for e in (0, 1e-3, 1e-4))
    assert exact.max() < 1e-12
    np.testing.assert_allclose(small / smaller, 100, rtol=0.1)


@pytest.mark.parametrize("right_half", [dict(of_outcomes=0), dict(of_weights=0)])
def test_it_is_doubly_robust(right_half):
    assert errors(0.2, **right_half).max() < 1e-12 < 1e-3 < errors(0.2).max()


@pytest.mark.parametrize("interval", [0.7, 1, 3, 6])
def test_with_right_weights_the_periods_change_nothing(interval):
    assert errors(0.2, of_weights=0, interval=interval).max() < 1e-12


def at_visits(visit, leaves, weights):
    clock = Clock(1.0, np.zeros(len(visit)), visit)
    entry = clock.reading(clock.origin)
    return RiskSets.of(clock, entry, entry + ~leaves, leaves, weights)


def test_those_who_stay_make_up_for_the_risks_of_those_who_stop():
    """Odds that ignore the risk are calibrated to the true ones."""
    rng = np.random.default_rng(1)
    log_risks, visit = rng.normal(size=(2, 40_000)), rng.integers(4, size=40_000)
    true, weights = np.exp(log_risks[0] - visit), rng.uniform(1, 3, 40_000)
    stays = (rng.random(len(true)) > true / (1 + true)) & (visit < 3)
    sets = at_visits(visit, ~stays, weights)
    odds = sets.expected(calibrated_odds(sets, np.ones(len(true)), log_risks + 5))
    assert np.abs(np.log(odds[stays] / true[stays])).mean() < 0.04
    gap = weights * (visit < 3) * (odds - ~stays) / weights[~stays & (visit < 3)].sum()
    np.testing.assert_allclose(np.bincount(visit, gap), 0, atol=1e-12)
    np.testing.assert_allclose(log_risks @ gap, 0, atol=1e-3)


@pytest.mark.filterwarnings("error")
def test_stops_that_follow_a_rule_do_not_drive_the_calibration_without_limit():
    log_risks, ones = np.linspace(-3, 3, 20_000)[None], np.ones(20_000)
    sets = at_visits(np.zeros(20_000, int), log_risks[0] >= 1, ones)
    odds = sets.expected(calibrated_odds(sets, ones, log_risks))
    assert odds.sum() == pytest.approx(sets.leaves.sum()) and odds.max() < 7


def test_the_tabulated_weights_are_the_product_over_each_time():
    rng = np.random.default_rng(2)
    time, odds = np.ceil(rng.exponential(4, 500)).clip(1, 12), np.exp(1.5 * rng.normal(size=500))
    clock = Clock(12.0, np.zeros(500), np.zeros(500, int))
    sets = RiskSets.of(clock, np.zeros(500, int), clock.reading(time), time < 12, np.ones(500))
    product = np.ones(500)
    for day in range(1, 12):
        product[time > day] *= 1 + odds[time > day] * np.sum(time == day) / odds[time > day].sum()
    found = LeavingHazard(sets, odds[sets.members]).in_whole_rows()
    np.testing.assert_allclose(found, np.log(product), rtol=0.003)
