"""Curves follow the events, and add up."""

import numpy as np
import pandas as pd
import pytest
from helpers import effects_only, estimate, needs_forests


def area_drawn(line):
    x, y = line.get_xdata(), line.get_ydata() / 100
    return np.sum(np.diff(x) * (y[1:] + y[:-1]) / 2)


@pytest.fixture(scope="module")
def early():
    """A third fail in the first 90 of 1,800 days. The others are followed for 1,500 or more."""
    rng, n = np.random.default_rng(0), 900
    fails = rng.random(n) < 0.33
    time = np.where(fails, rng.integers(5, 90, n), rng.uniform(1500, 1900, n))
    return pd.DataFrame(
        dict(time=time, status=1 * fails, A=np.arange(n) % 2, x1=rng.normal(size=n))
    )


@pytest.mark.parametrize(
    "options",
    [
        dict(unadjusted=True),
        dict(covariates="x1", grid=5),
        pytest.param(dict(covariates="x1", learners="auto"), marks=needs_forests),
    ],
)
def test_a_curve_rises_with_early_events_and_its_area_is_the_time_lost(early, options):
    result = effects_only(early, horizon=1800, **options)
    for line, arm in zip(result.plot.curves().lines, ("1", "0"), strict=True):
        curve = result.curves.query(f"cause == '1' and arm == '{arm}'")
        own = early[early.A == int(arm)]
        observed = [np.mean((own.time <= time) & (own.status == 1)) for time in curve.time]
        assert curve.time.min() < 10
        assert list(curve.estimate) == pytest.approx(observed, abs=0.02)
        lost = result.arms.query(f"cause == '1' and arm == '{arm}'").estimate.item()
        assert area_drawn(line) == pytest.approx(curve.area.iloc[-1])
        assert curve.area.iloc[-1] == pytest.approx(lost, rel=0.002)


def test_an_unadjusted_curves_area_is_exact_however_many_events_lie_between_its_times(reference):
    result = estimate(reference, unadjusted=True, horizon=[15, 25])
    at_horizons = result.curves[result.curves.time.isin([15, 25])].fillna({"cause": "all"})
    found = at_horizons.sort_values(["cause", "time"], kind="stable").area
    assert list(found) == pytest.approx(result.arms.estimate)


def test_yearly_events_are_drawn_as_steps(reference):
    result = estimate(reference.assign(time=5 * np.ceil(reference.time / 5)), unadjusted=True)
    x, y = result.plot.curves().lines[0].get_data()
    assert np.abs(np.diff(x) * np.diff(y)).max() < 1e-6 and y.max() > 10


def test_a_per_protocol_curve_has_the_time_lost_for_its_area(reference):
    data = reference.assign(stop=(3.0 + reference.index % 20).where(reference.index % 4 == 0))
    result = effects_only(data, stop="stop", interval=5)
    areas = result.curves.query("time == 25").area
    assert list(areas) == pytest.approx(result.arms.estimate, abs=0.05)


def test_effect_curves_add_up_over_the_causes(reference):
    curves = effects_only(reference, along="x1").effect_curves.fillna({"cause": "all"})
    wide = curves.pivot(index="value", columns="cause", values="estimate")
    assert list(wide["1"] + wide["2"]) == pytest.approx(wide["all"])


def test_an_exported_curve_has_the_area_that_its_legend_gives(reference):
    data = reference.assign(time=5 * np.ceil(reference.time / 5))
    result = estimate(data, unadjusted=True, min_count=5)
    assert area_drawn(result.plot.curves().lines[0]) == pytest.approx(
        result.arms.estimate[0], rel=0.02
    )
