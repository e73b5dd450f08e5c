"""The guarded intervals, against exact ones and their own definitions."""

import numpy as np
import pytest
from scipy import stats

from lyl_rbridge.inference.bounded import BoundedMeans, Difference, Ratio
from lyl_rbridge.inference.effect_scores import Coefficients, variance_growth
from lyl_rbridge.method.estimates import Z_95
from lyl_rbridge.method.importance import project


def proportions(events, n):
    share = np.asarray(events) / n
    ones = np.ones_like(share)
    return BoundedMeans(share, np.sqrt(share * (1 - share) / n), ones, ones / n, ones / n)


def between(first, second):
    return Difference(first, second, first.value - second.value, np.hypot(first.se, second.se))


def test_no_events_get_about_the_exact_upper_limit():
    lower, upper = proportions([0, 200], 200).limits(Z_95)
    exact = 1 - 0.025 ** (1 / 200)
    assert (lower[0], upper[1]) == (0, 1)
    assert [upper[0], 1 - lower[1]] == pytest.approx([exact, exact], rel=0.08)


def test_many_events_get_the_plain_interval():
    means = proportions([3000], 10_000)
    plain = means.value + np.array([[-Z_95], [Z_95]]) * means.se
    np.testing.assert_allclose(means.limits(Z_95), plain, atol=0.02 * means.se[0])


@pytest.mark.parametrize("risk", [0.002, 0.01, 0.03, 0.1, 0.5])
def test_exact_coverage_for_a_small_arm_against_a_large_one(risk):
    few, many = (one.ravel() for one in np.meshgrid(np.arange(61), np.arange(601)))
    chance = stats.binom.pmf(few, 60, risk) * stats.binom.pmf(many, 600, risk)
    few, many, chance = (one[chance > 1e-9] for one in (few, many, chance))
    lower, upper = proportions(few, 60).limits(Z_95)
    assert chance[(lower <= risk) & (risk <= upper)].sum() > 0.94
    p_values = between(proportions(few, 60), proportions(many, 600)).p_values
    assert chance[p_values < 0.05].sum() < 0.055 and chance[p_values < 0.001].sum() < 0.002


def test_limits_and_p_values_agree_at_any_level():
    first, second = np.random.default_rng(0).integers(1, 25, (2, 300))
    difference = between(proportions(first, 80), proportions(second, 200))
    for tests, null in [(difference, 0), (Ratio(difference), 1)]:
        for level in (0.2, 0.05, 0.001):
            lower, upper = tests.limits(stats.norm.isf(level / 2))
            excluded = (null < lower) | (upper < null)
            assert 0 < excluded.sum() < 300
            np.testing.assert_array_equal(excluded, tests.p_values < level)


def coefficients(x, y):
    found = project(y, x[None])
    variance = np.sum(found.influence**2, axis=1) / len(y) ** 2
    growth = variance_growth(found.weights, found.influence)
    return Coefficients(found.omega, variance, *growth, most=np.array([1e6]))


def test_omegas_limits_are_the_values_that_the_score_test_just_accepts():
    x, noise = np.random.default_rng(0).lognormal(size=(2, 200))
    y = 0.5 * x + noise - noise.mean()
    for limit in coefficients(x, y).limits(Z_95):
        terms = x * (y - limit * x)
        assert abs(terms.sum()) / np.sqrt(np.sum(terms**2)) == pytest.approx(Z_95)


def test_one_row_cannot_reject_on_its_own():
    x, y = np.random.default_rng(0).normal(size=(2, 200))
    x[0], y[0] = 1e4, 50
    found = coefficients(x, y)
    assert abs(found.value[0]) / np.sqrt(found.variance[0]) > 100
    assert found.p_values[0] == pytest.approx(2 * stats.norm.sf(1), abs=0.01)
    assert found.unbounded(Z_95)[0]
