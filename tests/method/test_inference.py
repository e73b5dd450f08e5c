import numpy as np
import pytest
from scipy import optimize, stats

from lyl_rbridge.inference.multiplicity import band_multiplier, step_down_p_values
from lyl_rbridge.learners.losses import HazardLoss, LogLoss, SquaredError, convex_weights
from lyl_rbridge.method.estimates import Estimates, combine_repeats
from lyl_rbridge.method.importance import project


def test_projection_is_least_squares_with_sandwich_errors():
    rng = np.random.default_rng(0)
    x = rng.normal(size=(2, 300))
    y = [1, -2] @ x + rng.normal(size=300) * (1 + x[0] ** 2)
    found = project(y, x)
    slopes = np.linalg.lstsq(x.T, y, rcond=None)[0]
    bread = np.linalg.inv(x @ x.T)
    sandwich = bread @ (x * (y - slopes @ x) ** 2) @ x.T @ bread
    np.testing.assert_allclose(found.omega, slopes)
    np.testing.assert_allclose(
        Estimates.from_influence(slopes, found.influence, None).covariance, sandwich
    )


def test_wald_test_counts_the_rank():
    assert Estimates(np.array([1.0, 4]), np.diag([1.0, 4])).wald_test() == pytest.approx(
        (5, 2, stats.chi2.sf(5, 2))
    )
    assert Estimates(np.array([2.0, 2]), np.ones((2, 2))).wald_test()[:2] == pytest.approx((4, 1))


def test_band_is_sidak_when_independent_and_pointwise_when_identical():
    sidak = stats.norm.isf((1 - 0.95**0.2) / 2)
    assert band_multiplier(Estimates(np.zeros(5), np.eye(5)), 0.95) == pytest.approx(
        sidak, abs=0.03
    )
    assert band_multiplier(Estimates(np.zeros(5), np.ones((5, 5))), 0.95) == pytest.approx(
        1.96, abs=0.03
    )


def test_step_down_is_holm_sidak_when_independent_and_raw_when_identical():
    estimates = Estimates(np.array([1.0, 2.5, 1.5, 1.5, 9]), np.eye(5))
    blocks = [np.array(one) for one in ([0], [1], [2, 3], [4])]
    raw = [
        2 * stats.norm.sf(1),
        2 * stats.norm.sf(2.5),
        stats.chi2.sf(4.5, 2),
        2 * stats.norm.sf(9),
    ]
    adjusted = step_down_p_values(estimates, blocks, np.array(raw))
    expected = [raw[0], 1 - (1 - raw[1]) ** 3, 1 - (1 - raw[2]) ** 2]
    assert adjusted[:3] == pytest.approx(expected, abs=0.008)
    assert adjusted[3] == pytest.approx(4 * raw[3], rel=1e-6, abs=0)
    same = Estimates(np.full(3, 2.0), np.ones((3, 3)))
    adjusted = step_down_p_values(same, np.arange(3)[:, None], same.p_values)
    assert adjusted == pytest.approx(0.0455, abs=0.005)


def test_repeats_take_the_median_and_add_the_spread():
    splits = [Estimates(np.array([value]), np.array([[1.0]])) for value in (1.0, 3, 10)]
    combined = combine_repeats(splits)
    assert (combined.value[0], combined.se[0]) == pytest.approx((3, np.sqrt(1 + 2**2)))


def test_weights_recover_a_mixture():
    candidates = np.random.default_rng(0).normal(size=(3, 200))
    weights = convex_weights(SquaredError([0.3, 0.7, 0] @ candidates, 1.0), list(candidates))
    assert weights == pytest.approx([0.3, 0.7, 0], abs=1e-5)


def test_weights_minimise_log_loss():
    rng = np.random.default_rng(1)
    first, second = rng.uniform(0.1, 0.9, (2, 2000))
    loss = LogLoss(rng.binomial(1, (first + second) / 2), 1.0)
    best = optimize.minimize_scalar(
        lambda w: loss.by_subject(w * first + (1 - w) * second).mean(),
        bounds=(0, 1),
        method="bounded",
    )
    assert convex_weights(loss, [first, second])[0] == pytest.approx(best.x, abs=1e-4)


def test_hazard_loss_is_least_at_the_truth():
    rng = np.random.default_rng(2)
    grid, risk = np.arange(1.0, 21), rng.choice([0.02, 0.1], 40_000)
    event, censoring = rng.geometric(risk), np.minimum(rng.geometric(risk / 2), 20)
    loss = HazardLoss(
        np.column_stack([np.minimum(event, censoring), event <= censoring]),
        np.ones(len(event)),
        grid,
    )
    truth = np.tile(risk, (20, 1))
    rivals = [0.8 * truth, 1.25 * truth, (truth + 0.06) / 2, truth * grid[:, None] / 8]
    scores = [loss.by_subject(loss.summarise(one)).mean() for one in [truth, *rivals]]
    assert np.argmin(scores) == 0
