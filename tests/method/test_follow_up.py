"""Risk sets and their curves, against sums over subjects."""

import numpy as np
import pytest

from lyl_rbridge.method.follow_up import FollowUp
from lyl_rbridge.r import session

RNG = np.random.default_rng(0)
TIME, EVENT = RNG.integers(0, 9, 80) * 1.0, RNG.random(80) < 0.6
WEIGHTS, RISKS = RNG.uniform(0.5, 2, (2, 80))
POINTS = np.arange(9.0)


def jumps(risks):
    return np.array(
        [WEIGHTS @ (EVENT & (TIME == t)) / ((WEIGHTS * risks) @ (TIME >= t)) for t in POINTS]
    )


def test_the_curves_are_sums_over_risk_sets():
    follow_up = FollowUp(TIME, EVENT, WEIGHTS)
    assert follow_up.breslow(RISKS) == pytest.approx(jumps(RISKS))
    before = [np.prod(1 - jumps(1)[POINTS < t]) for t in TIME]
    assert follow_up.kaplan_meier_before_exit() == pytest.approx(before)
    assert WEIGHTS @ follow_up.expected_events(RISKS) == pytest.approx(WEIGHTS @ EVENT)


def test_a_grid_may_end_before_follow_up_does():
    assert FollowUp(TIME, EVENT, WEIGHTS, POINTS[:5]).breslow() == pytest.approx(jumps(1)[:5])
    between = FollowUp(TIME, EVENT, grid=np.array([2.5, 20])).at_risk()
    assert list(between) == [np.sum(TIME >= 2.5), 0]


def test_r_counts_the_same_risk_sets():
    outcome = FollowUp(TIME, EVENT).as_outcome()
    model = session.call("nelson_aalen", "fit", y=outcome, weights=WEIGHTS)
    found = session.call("nelson_aalen", "predict", model=model, x=np.empty((1, 0)), times=POINTS)
    assert found[0] == pytest.approx(np.cumsum(jumps(1)))
