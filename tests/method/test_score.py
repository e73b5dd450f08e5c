from types import SimpleNamespace

import numpy as np
import pytest

from lyl_rbridge.method.grid import separate_grids, shared_grid, thin
from lyl_rbridge.method.ipcw import IPCW
from lyl_rbridge.method.time_lost import TIME_LOST, expected_cost, martingale

GRID, HORIZON = np.array([0.0, 1, 2, 3.5, 5, 8]), 8.5


def arm_score(jumps, censoring, time, status, grid, horizon):
    remaining = expected_cost(jumps, TIME_LOST.cost(grid, horizon))
    ipcw = IPCW.on_grid(censoring, time, status, grid, horizon)
    correction = martingale(remaining, ipcw, TIME_LOST.cost(time, horizon))
    return SimpleNamespace(plug_in=remaining[:, 0], martingale=correction)


def random_subjects(seed, largest_jump, n=40):
    rng = np.random.default_rng(seed)
    jumps = rng.uniform(0, largest_jump, (3, len(GRID), n))
    censoring = rng.uniform(0, 0.3, (len(GRID), n))
    time = np.where(rng.random(n) < 0.5, rng.choice([*GRID, HORIZON], n), rng.uniform(0, 10, n))
    return jumps, censoring, time, rng.integers(0, 4, n)


def literal_score(h, c, time, status, j):
    """Lemma 1 as printed, with H and a martingale per cause. Times must lie on the grid."""
    survival = np.cumprod(1 - h.sum(axis=0))
    incidence = np.cumsum(np.append(1, survival[:-1]) * h[j])
    widths = np.diff(np.append(GRID, HORIZON))
    correction = 0.0
    for k, t in enumerate(GRID):
        for i in range(len(h)):
            big_h = sum(
                ((i == j) + (incidence[k] - incidence[u]) / survival[k]) * widths[u]
                for u in range(k, len(GRID))
            )
            d_martingale = (time == t and status == i + 1) - (time >= t) * h[i, k]
            correction += big_h / np.prod(1 - c[:k]) * d_martingale
    return incidence @ widths, correction


@pytest.mark.parametrize("seed", range(3))
def test_equals_the_literal_formula(seed):
    jumps, censoring, _, status = random_subjects(seed, 0.2)
    time = np.random.default_rng(seed).choice([*GRID, 9.0], len(status))
    score = arm_score(jumps, censoring, time, status, GRID, HORIZON)
    for subject, cause in np.ndindex(len(time), 3):
        own = jumps[..., subject], censoring[:, subject], time[subject], status[subject]
        found = score.plug_in[cause, subject], score.martingale[cause, subject]
        assert found == pytest.approx(literal_score(*own, cause), abs=1e-10)


@pytest.mark.parametrize("largest_jump", [0.1, 1, 50])
def test_without_censoring_any_hazards_give_the_time_lost(largest_jump):
    """Identity 1."""
    jumps, censoring, time, status = random_subjects(1, largest_jump)
    status = np.maximum(status, 1)
    score = arm_score(jumps, 0 * censoring, time, status, GRID, HORIZON)
    lost = (status == np.array([[1], [2], [3]])) * np.maximum(HORIZON - time, 0)
    np.testing.assert_allclose(score.plug_in + score.martingale, lost, atol=1e-12, rtol=0)


@pytest.mark.parametrize("largest_jump", [0.1, 2])
def test_causes_sum_to_the_score_of_any_event(largest_jump):
    """Identity 3."""
    jumps, censoring, time, status = random_subjects(2, largest_jump)
    apart = arm_score(jumps, censoring, time, status, GRID, HORIZON)
    merged = arm_score(jumps.sum(0, keepdims=True), censoring, time, status > 0, GRID, HORIZON)
    np.testing.assert_allclose(apart.plug_in.sum(axis=0), merged.plug_in[0], atol=1e-12)
    np.testing.assert_allclose(apart.martingale.sum(axis=0), merged.martingale[0], atol=1e-12)


def test_subjects_can_share_one_curve():
    jumps, censoring, time, status = random_subjects(4, 0.2)
    one = jumps[..., :1], censoring[:, :1]
    copies = (np.repeat(curve, len(time), axis=-1) for curve in one)
    shared, repeated = (arm_score(*pair, time, status, GRID, HORIZON) for pair in (one, copies))
    # One goes through LAPACK, whose last bit depends on the processor.
    np.testing.assert_allclose(shared.martingale, repeated.martingale, rtol=0, atol=1e-14)


def expected_score(truth, true_censoring, fitted, fitted_censoring, propensity_ratio):
    """The exact mean of phi for one kind of subject, over every way that follow-up can end."""
    outcomes, at_risk = [], 1.0
    for k, t in enumerate(GRID):
        outcomes += [(t, j + 1, at_risk * truth[j, k]) for j in range(len(truth))]
        at_risk *= 1 - truth[:, k].sum()
        outcomes.append((t, 0, at_risk * true_censoring[k]))
        at_risk *= 1 - true_censoring[k]
    time, status, chance = map(np.array, zip(*outcomes, (HORIZON + 1, 0, at_risk), strict=True))
    jumps, censoring = (
        np.repeat(one[..., None], len(time), -1) for one in (fitted, fitted_censoring)
    )
    score = arm_score(jumps, censoring, time, status, GRID, HORIZON)
    return (score.plug_in + propensity_ratio * score.martingale) @ chance


def test_double_robustness():
    """Identity 5, exactly: one right half suffices, and two wrong halves do not."""
    jumps, censoring, _, _ = random_subjects(3, 0.15)
    truth, wrong, true_c, wrong_c = jumps[..., 0], 2 * jumps[..., 1], censoring[:, 0], 0 * GRID
    alive = np.append(1, np.cumprod(1 - truth.sum(axis=0))[:-1])
    target = (alive * truth) @ (HORIZON - GRID)
    assert expected_score(truth, true_c, wrong, true_c, 1) == pytest.approx(target, abs=1e-12)
    assert expected_score(truth, true_c, truth, wrong_c, 1.7) == pytest.approx(target, abs=1e-12)
    assert np.abs(expected_score(truth, true_c, wrong, wrong_c, 1.7) - target).max() > 0.05


def test_grids_are_capped_and_each_horizon_keeps_its_own():
    time, ones = np.random.default_rng(0).exponential(10, 5000), np.ones(5000)
    assert len(thin(time, 50)) == 50 and len(thin(time, None)) == 5000
    both = separate_grids(time, [5, 20], 30, ones)
    assert list(both.times[both.positions[0]]) == list(separate_grids(time, [5], 30, ones).times)
    shared = shared_grid(time, [0.1, 20], 30, ones)
    assert len(shared.positions[0]) == 9 and shared.times[shared.positions[0][-1]] == 0.1
