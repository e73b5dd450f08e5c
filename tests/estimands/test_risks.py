"""Cumulative incidence at the horizons, and over time."""

import numpy as np
import pandas as pd
import pytest
from helpers import effects_only, estimate, survfit, tied_cohort

from lyl_rbridge.method.extensions.curves import rising

INTERVAL = ["estimate", "se", "lower", "upper"]


def by_cause(table):
    return table.dropna(subset="cause").sort_values(["arm", "cause"], kind="stable")


@pytest.mark.parametrize("horizon", [8, 8.5])
@pytest.mark.slow
def test_unadjusted_risks_and_curves_equal_survfit(horizon):
    """An event at the horizon itself counts."""
    data = tied_cohort()
    result = estimate(data, unadjusted=True, horizon=[3, horizon], intervals="plain")
    for table, time in [(result.risks, "horizon"), (result.curves, "time")]:
        expected = survfit(data, "pstate", np.unique(table[time]))
        np.testing.assert_allclose(by_cause(table)[["estimate", "se"]], expected, atol=1e-9)
    curves = result.curves
    assert set(curves.time) == {*range(1, 9), horizon}
    at_risk = [
        np.sum((data.A == int(a)) & (data.time >= t))
        for a, t in zip(curves.arm, curves.time, strict=True)
    ]
    assert list(curves.at_risk) == at_risk


@pytest.mark.parametrize("options", [{}, dict(nuisance={"causes": ["coxph", "nelson-aalen"]})])
def test_curves_rise_through_the_risks_and_enclose_the_time_lost(reference, options):
    result = effects_only(reference, horizon=[20, 30], **options)
    for (cause, arm), curve in result.curves.groupby(["cause", "arm"]):
        risks, lost = (t[(t.cause == cause) & (t.arm == arm)] for t in (result.risks, result.arms))
        at_horizons = curve[curve.time.isin([20, 30])]
        np.testing.assert_allclose(at_horizons[INTERVAL], risks[INTERVAL], atol=1e-12)
        ordered = curve[["band_lower", "lower", "estimate", "upper", "band_upper"]].to_numpy()
        assert (np.diff(ordered, axis=0) >= 0).all() and (np.diff(ordered, axis=1) >= 0).all()
        heights, widths = np.append(0, curve.estimate), np.diff(curve.time, prepend=0)
        assert widths @ heights[:-1] < lost.estimate.iloc[-1] < widths @ heights[1:]


def test_an_arm_without_events_gets_the_binomial_limit():
    data = pd.DataFrame({"time": 1 + np.arange(200) % 100, "status": 1, "A": np.arange(200) // 100})
    data.loc[data.A == 1, ["time", "status"]] = 100, 0
    row = estimate(data, unadjusted=True, horizon=50).risks.iloc[0]
    assert row.estimate == row.lower == 0
    assert row.upper == pytest.approx(1 - 0.025 ** (1 / 100), rel=0.1)


def test_a_subgroups_risk_difference_is_that_of_its_own_rows():
    """Without censoring or covariates, both are differences of proportions."""
    data = tied_cohort().assign(g=np.arange(240) // 2 % 3)
    data["status"] = data.status.clip(1)
    found = estimate(data, unadjusted=True, horizon=6, by="g", censored=0).risk_subgroups
    shares = data.assign(y=(data.status == 1) & (data.time <= 6)).groupby(["g", "A"]).y.mean()
    np.testing.assert_allclose(found.estimate[:3], np.diff(shares.unstack())[:, 0], atol=1e-12)


def test_projection_on_rising_curves():
    values, nothing = np.array([-0.1, 0.3, 0.1, 0.6, 0.5]), np.zeros(5, bool)
    assert rising(values, nothing) == pytest.approx([0, 0.2, 0.2, 0.55, 0.55])
    assert rising(values, np.arange(5) == 4) == pytest.approx([0, 0.2, 0.2, 0.5, 0.5])
