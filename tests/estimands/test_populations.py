"""Effects among the treated, the controls and the overlap."""

import numpy as np
import pandas as pd
import pytest
from helpers import effects_only, estimate, warned

import lyl_rbridge as lyl


@pytest.fixture
def strata():
    """Without censoring and with one factor, every estimate is a standardised mean."""
    rng = np.random.default_rng(0)
    g = rng.integers(0, 3, 900)
    arm = rng.binomial(2, np.array([0.25, 0.5, 0.7])[g])
    time = rng.exponential(10 + 4 * g * arm)
    return pd.DataFrame(
        dict(time=time, status=rng.integers(1, 3, 900), A=arm, g=np.array([*"abc"])[g])
    )


@pytest.mark.parametrize("population", ["everyone", "treated", "control", "overlap"])
def test_each_is_direct_standardisation(strata, population):
    strata = strata[strata.A < 2] if population == "overlap" else strata
    chosen = dict(covariates="g", folds=1, control=0, censored=0, population=population)
    result = effects_only(strata, **chosen, nuisance={"causes": "nelson-aalen"})
    counts = pd.crosstab(strata.g, strata.A)
    sizes = {
        "everyone": counts.sum(axis=1),
        "treated": counts.drop(columns=0).sum(axis=1),
        "control": counts[0],
        "overlap": 1 / (1 / counts).sum(axis=1),
    }[population]
    lost = (strata.status == 1) * np.maximum(25 - strata.time, 0)
    for table, cost in [(result.arms, lost), (result.risks, (lost > 0) * 1.0)]:
        expected = sizes @ cost.groupby([strata.g, strata.A]).mean().unstack() / sizes.sum()
        found = table.query("cause == '1'").sort_values("arm").estimate
        np.testing.assert_allclose(found, expected, rtol=1e-6)


@pytest.mark.slow
def test_the_treated_and_the_controls_make_up_everyone(small, tmp_path):
    everyone, treated, controls = (
        estimate(small, covariates=["x1", "x2"], population=one, checkpoints=tmp_path)
        for one in ("everyone", "treated", "control")
    )
    mixed = small.A.mean() * treated.arms.estimate + (1 - small.A.mean()) * controls.arms.estimate
    np.testing.assert_allclose(mixed, everyone.arms.estimate, atol=1e-9)
    pd.testing.assert_frame_equal(treated.importance, everyone.importance)
    assert "among the treated" in str(treated) and "Importance is about everyone" in str(treated)
    controls.write(tmp_path / "out")
    assert "averaged over those who got A = 0" in (tmp_path / "out/report.html").read_text()
    assert len(list(tmp_path.glob("*/*.npz"))) == 3


def test_the_controls_are_the_treated_once_the_arms_are_swapped(small):
    controls = effects_only(small, population="control")
    swapped = effects_only(small, population="treated", treated=0)
    for name in ("arms", "risks"):
        tables = (getattr(one, name).sort_values(["cause", "arm"]) for one in (controls, swapped))
        pd.testing.assert_frame_equal(*(one.reset_index(drop=True) for one in tables))


@pytest.mark.slow
def test_overlap_warnings_point_to_a_population_that_ends_them(reference):
    data = reference.assign(A=reference.A * (reference.x1 > -0.5))
    for population in ("everyone", "control"):
        with pytest.raises(lyl.DoubtError, match=r"'x1' from.*extrapolation.*--population overlap"):
            effects_only(data, population=population)
    for population in ("treated", "overlap"):
        assert not warned(effects_only(data, population=population), "Positivity")
    result = estimate(data, covariates="x1", population="treated")
    assert warned(result, "'x1' from", "Importance is about everyone")


def test_a_population_needs_covariates(small):
    with pytest.raises(lyl.InputError, match="taken to be alike"):
        estimate(small, unadjusted=True, population="treated")
