"""The per-protocol score's mean, exactly, over all that can happen in a small discrete model.

It has three stretches of two steps, two causes, ties, censoring, and a marker that treatment moves
and that drives stopping.
"""

from itertools import product

import numpy as np
import pandas as pd
import pytest
from helpers import COLUMNS

from lyl_rbridge.estimators.baseline.scoring import score_rows
from lyl_rbridge.estimators.preparation import prepare
from lyl_rbridge.estimators.sustained.scoring import Stretch, rows_of_stretch, scores_of
from lyl_rbridge.inference.fit import Fit
from lyl_rbridge.inference.means import overall
from lyl_rbridge.inputs.build import build_cohort
from lyl_rbridge.options.settings import Settings
from lyl_rbridge.scores import Scores
from lyl_rbridge.scores.estimand import CURVE, LOST, RISK

_rng = np.random.default_rng(0)
# With axes (arm, marker, stretch), and then (status, step).
HAZARDS, HAZARD_ERRORS = (
    _rng.uniform(0.05, 0.25, (2, 2, 3, 3, 2)),
    _rng.normal(size=(2, 2, 3, 3, 2)),
)
STAYS, RISES, STAY_ERRORS, MEAN_ERRORS = _rng.uniform(0.3, 0.9, (4, 2, 2, 3))
PROPENSITY, HIGH_AT_FIRST = np.array([0.3, 0.6]), 0.4


def histories(arm, markers, chance):
    """Each as its markers, time, status, stop and probability."""
    k, marker = len(markers) - 1, markers[-1]
    if k:
        yield markers, 9, 0, 2 * k, chance * (1 - STAYS[arm, marker, k])
        chance *= STAYS[arm, marker, k]
    for step, (censoring, *causes) in enumerate(HAZARDS[arm, marker, k].T, start=2 * k + 1):
        yield from ((markers, step, j, np.nan, chance * h) for j, h in enumerate(causes, start=1))
        chance *= 1 - sum(causes)
        yield markers, step, 0, np.nan, chance * censoring
        chance *= 1 - censoring
    if k == 2:
        yield markers, 9, 0, np.nan, chance
        return
    for following, share in enumerate([1 - RISES[arm, marker, k], RISES[arm, marker, k]]):
        yield from histories(arm, [*markers, following], chance * share)


def estimand_of(**options):
    people, visits = [], []
    for arm, marker in product(range(2), repeat=2):
        chance = abs(1 - marker - HIGH_AT_FIRST) * abs(1 - arm - PROPENSITY[marker])
        for markers, *rest in histories(arm, [marker], chance):
            visits += [(len(people), 2 * k, one) for k, one in enumerate(markers)]
            people.append((len(people), arm, *rest))
    data = pd.DataFrame(people, columns=["id", "A", "time", "status", "stop", "w"])
    history = pd.DataFrame(visits, columns=["id", "day", "marker"])
    roles = dict(id="id", stop="stop", varying="marker", history=history, history_time="day")
    fitting = dict(weights="w", learners="cox", importance=False, min_probability=1e-6)
    settings = Settings.from_options(dict(COLUMNS, **roles, **fitting, **options))
    cohort, selection = build_cohort(data, settings)
    return prepare(cohort, settings, selection.horizons).estimand


def from_the_start(arm, marker, k, cost):
    """Each cause's cost for someone who stays, with `cost` at each of the six times."""
    total, alive = np.zeros(2), 1.0
    for step, (_, *causes) in enumerate(HAZARDS[arm, marker, k].T):
        total += alive * np.array(causes) * cost[2 * k + step]
        alive *= 1 - sum(causes)
    return total + alive * still_to_come(arm, marker, k, cost)


def still_to_come(arm, marker, k, cost):
    if k == 2:
        return np.zeros(2)
    low, high = (from_the_start(arm, one, k + 1, cost) for one in range(2))
    return low + RISES[arm, marker, k] * (high - low)


def errors(e, of_outcomes=1, of_weights=1):
    estimand, times = estimand_of(horizon=[3, 6], interval=2), np.arange(1.0, 7)
    cohort, stretches = estimand.cohort, estimand.cohort.stretches
    marker, arms = stretches.varying.values[:, 0].astype(int), cohort.treatment[stretches.person]
    moved = e * np.array([of_weights, of_outcomes, of_outcomes])[:, None]
    hazards = HAZARDS * np.exp(moved * HAZARD_ERRORS)
    stays = (STAYS * np.exp(-e * of_weights * STAY_ERRORS))[arms, marker, stretches.stretch]
    costs = [one.payoff.cost(times, t) for one in estimand.measures.values() for t in one.times]

    def stretch(arm, k):
        rows, *members = rows_of_stretch(cohort, arm, k)
        jumps = hazards[arm, marker[rows], k].transpose(1, 2, 0)
        return Stretch(2 * k, times[2 * k : 2 * k + 2], rows, jumps, *members)

    def regress(arm, own, outcomes):
        k = own.start // 2
        true = np.array([[still_to_come(arm, one, k, cost) for one in range(2)] for cost in costs])
        moved = true * np.exp(e * of_outcomes * MEAN_ERRORS[arm, :, k, None])
        return moved[:, marker[own.rows]].transpose(0, 2, 1)

    by_arm = [[stretch(arm, k) for k in range(3)] for arm in range(2)]
    arrays = scores_of(estimand, by_arm, np.where(stretches.stretch, stays, 1), regress)
    treated = PROPENSITY[marker[: len(cohort)]] * (1 + e * of_weights)
    arrays["propensity"] = np.array([1 - treated, treated])
    fit, found = Fit(estimand, [Scores.from_arrays(estimand, arrays)]), []
    for name, cause, arm in product((LOST, RISK, CURVE), range(2), range(2)):
        measure = estimand.measures[name]
        truth = [
            [from_the_start(arm, one, 0, measure.payoff.cost(times, t))[cause] for one in range(2)]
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


def test_with_one_stretch_it_is_the_usual_score():
    estimand = estimand_of(horizon=6, interval=6)
    everyone, grid = np.arange(len(estimand.cohort)), estimand.grid.times
    jumps = np.random.default_rng(1).uniform(0.05, 0.25, (2, 3, len(grid), len(everyone)))
    by_arm = [
        [Stretch(0, grid, everyone, jumps[arm], *rows_of_stretch(estimand.cohort, arm, 0)[1:])]
        for arm in range(2)
    ]
    found = scores_of(estimand, by_arm, np.ones(len(everyone)), None)
    usual = score_rows(estimand, everyone, {status: [jumps[:, status]] for status in range(3)})
    assert len(usual) == 8
    for name, values in usual.items():
        np.testing.assert_allclose(found[name], values, atol=1e-12, err_msg=name)
