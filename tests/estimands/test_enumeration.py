"""Every score's mean, exactly, over all that can happen in a small discrete model.

It has two kinds of subject, three arms, two causes, ties and censoring. At the true nuisances each
mean is its estimand, and moving all the nuisances by e moves it by a multiple of e squared.
"""

from itertools import product

import numpy as np
import pandas as pd
import pytest
from helpers import COLUMNS, prepared

from lyl_rbridge.estimators.scoring import score_rows
from lyl_rbridge.inference.effects import effect_tables
from lyl_rbridge.inference.means import overall
from lyl_rbridge.inference.scored import ScoredCohort
from lyl_rbridge.inference.sensitivity import sensitivity_tables
from lyl_rbridge.method.estimand import CURVE, LOST, RISK
from lyl_rbridge.method.scores import Scores

TIMES = np.array([1.0, 2, 3.5, 5])
_rng = np.random.default_rng(0)
# With axes (status, kind, arm, time): censoring, and then the causes.
HAZARDS, HAZARD_ERRORS = _rng.uniform(0.05, 0.3, (3, 2, 3, 4)), _rng.normal(size=(3, 2, 3, 4))
PROPENSITY, PROPENSITY_ERRORS = (
    np.array([[0.5, 0.3, 0.2], [0.15, 0.25, 0.6]]),
    _rng.normal(size=(2, 3)),
)
KINDS = np.array([0.4, 0.6])
POPULATIONS = {
    "everyone": np.ones(2),
    "treated": 1 - PROPENSITY[:, 0],
    "control": PROPENSITY[:, 0],
    "overlap": 1 / np.sum(1 / PROPENSITY, axis=1),
}


def all_that_can_happen():
    """A row for each, whose weight is its probability."""
    rows = []
    for kind, arm in product(range(2), range(3)):
        chance = KINDS[kind] * PROPENSITY[kind, arm]
        for time, (censoring, *causes) in zip(TIMES, HAZARDS[:, kind, arm].T, strict=True):
            rows += [(kind, arm, time, j, chance * h) for j, h in enumerate(causes, start=1)]
            chance *= 1 - sum(causes)
            rows.append((kind, arm, time, 0, chance * censoring))
            chance *= 1 - censoring
        rows.append((kind, arm, 9.0, 0, chance))
    return pd.DataFrame(rows, columns=["kind", "A", "time", "status", "w"])


def toll(population, cause, own_arm, others_arm, cost):
    """Forwards in time, with the other cause first in a tie."""
    own = HAZARDS[cause + 1, :, own_arm] / (1 - HAZARDS[2 - cause, :, own_arm])
    other = HAZARDS[2 - cause, :, others_arm]
    alive, total = np.ones(2), np.zeros(2)
    for k in range(len(TIMES)):
        total += alive * (1 - other[:, k]) * own[:, k] * cost[k]
        alive *= (1 - other[:, k]) * (1 - own[:, k])
    return np.average(total, weights=KINDS * POPULATIONS[population])


def fit_of(population, e, of_hazards=1, of_weights=1):
    data = all_that_can_happen()
    options = dict(COLUMNS, covariates="kind", control=0, horizon=5, weights="w", learners="cox")
    cohort, estimator = prepared(data, dict(options, separable=True, importance=False))
    estimand = estimator.estimand
    moved = e * np.array([of_weights, of_hazards, of_hazards])[:, None, None, None]
    hazards = (HAZARDS * np.exp(moved * HAZARD_ERRORS))[:, data.kind].transpose(0, 2, 3, 1)
    propensity = (PROPENSITY * np.exp(e * of_weights * PROPENSITY_ERRORS))[data.kind].T
    jumps = {status: [own] for status, own in enumerate(hazards)}
    arrays = score_rows(cohort, estimand, np.arange(len(data)), jumps)
    arrays["propensity"] = propensity / propensity.sum(axis=0)
    return ScoredCohort(
        cohort, estimand, [Scores.from_arrays(estimand, arrays)], population=population
    )


def errors(population, e, **moved):
    fit = fit_of(population, e, **moved)
    estimand = fit.estimand
    costs = {LOST: [5 - TIMES], RISK: [np.ones(4)], CURVE: np.tri(4)}
    regimes = {arm: (arm, arm) for arm in range(3)} | {
        estimand.separated(a): (a, 0) for a in (1, 2)
    }
    return {
        (measure, cause, arms): overall(fit, measure, cause, slice(None)).estimates(regime).value
        - [toll(population, cause, *arms, cost) for cost in costs[measure]]
        for measure, cause, (regime, arms) in product(costs, range(2), regimes.items())
        if regime < estimand.measures[measure].regimes
    }


@pytest.mark.parametrize("population", POPULATIONS)
def test_scores_are_unbiased_and_errors_in_the_nuisances_are_of_second_order(population):
    exact, small, smaller = (errors(population, e) for e in (0, 1e-3, 1e-4))
    assert len(exact) == 2 * (5 + 5 + 3)
    for key in exact:
        assert np.abs(exact[key]).max() < 1e-12, key
        assert 70 < np.abs(small[key]).max() / np.abs(smaller[key]).max() < 130, key


@pytest.mark.parametrize("population", ["everyone", "treated", "control"])
@pytest.mark.parametrize("right_half", [dict(of_hazards=0), dict(of_weights=0)])
def test_an_arms_scores_are_doubly_robust(population, right_half):
    for (_, _, (own, others)), error in errors(population, 0.2, **right_half).items():
        assert own != others or np.abs(error).max() < 1e-12


@pytest.mark.parametrize("population", POPULATIONS)
def test_the_two_factors_of_the_bias_bound_are_exact_under_censoring(population):
    fit = fit_of(population, 0)
    found = sensitivity_tables(fit, effect_tables(fit), {})["sensitivity"][1]
    assert (found["cause"], found["arm"]) == ("1", "2")
    alive = np.cumprod(1 - HAZARDS[1] - HAZARDS[2], axis=-1) / (1 - HAZARDS[1] - HAZARDS[2])
    mean, square = (np.sum(alive * HAZARDS[1] * (5 - TIMES) ** p, axis=-1) for p in (1, 2))
    chance = (KINDS[:, None] * PROPENSITY)[:, [0, 2]]
    tilt = POPULATIONS[population] / (KINDS @ POPULATIONS[population])
    assert found["sigma2"] == pytest.approx(np.sum(chance * (square - mean**2)[:, [0, 2]]))
    assert found["nu2"] == pytest.approx(
        np.sum(chance * (tilt[:, None] / PROPENSITY[:, [0, 2]]) ** 2)
    )
