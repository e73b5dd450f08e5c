"""Estimates lie within what is possible, and their standard errors can be used."""

import numpy as np
import pandas as pd
import pytest
from helpers import difference, effects_only, estimate, needs_forests, warned
from scipy import stats

import lyl_rbridge as lyl
from lyl_rbridge.inference.bounded import BoundedMeans, Difference, possible


def rare_beside_common(seed):
    """The treated are frail, and nearly all of them fail, though few from the first cause."""
    rng, n = np.random.default_rng(seed), 250
    x = rng.normal(size=n)
    times = rng.exponential(size=(3, n)) * [
        60 + 0 * x,
        400 * np.exp(-1.5 * x),
        7 * np.exp(-0.5 * x),
    ]
    columns = dict(time=times.min(axis=0), status=times.argmin(axis=0), x1=x, sex=np.arange(n) % 2)
    return pd.DataFrame(dict(columns, A=1 * (rng.logistic(size=n) < 1.3 * x - 1)))


@needs_forests
@pytest.mark.slow
def test_arms_are_possible_add_up_and_give_the_contrasts():
    moved = 0
    for seed in range(4):
        options = dict(covariates="x1", by="sex", learners="auto", horizon=20)
        result = effects_only(rare_beside_common(seed), **options)
        most = dict(
            arms=20, event_free=20, subgroup_arms=20, risks=1, risk_subgroup_arms=1, curves=1
        )
        for name in most:
            table = getattr(result, name).dropna(subset="estimate")
            assert (0 <= table.lower).all() and (table.upper <= most[name]).all()
            assert (table.lower - 1e-9 <= table.estimate).all(), name
            assert (table.estimate <= table.upper + 1e-9).all(), name
        for arms, effects in [("arms", "effects"), ("risks", "risk_effects")]:
            for column in ("estimate", "one_step"):
                by_cause = getattr(result, arms)[column].to_numpy().reshape(3, 2)
                assert by_cause[:2].sum(axis=0) == pytest.approx(by_cause[2])
                found = getattr(result, effects).query("contrast == 'difference'")[column]
                assert list(found) == pytest.approx(by_cause[:, 0] - by_cause[:, 1])
        moved += (result.risk_subgroup_arms.eval("estimate - one_step").abs() > 1e-3).sum()
    assert moved > 0


def test_only_what_is_impossible_is_moved():
    means = np.array([[0.2, 0.3], [-0.1, 0.5], [0.3, 0.9], [-0.2, 1.1]])
    expected = [[0.2, 0.3], [0, 0.5], [0.25, 0.75], [0, 1]]
    assert possible(means, np.ones(1)) == pytest.approx(np.array(expected))


class Certain:
    """Of the controls' arm, for everyone."""

    def fit(self, X, y):
        pass

    def predict_proba(self, X):
        return np.full(len(X), 0.02)


class NoHazard:
    def fit(self, X, y):
        pass

    def predict_cumulative_hazard(self, X, times):
        return np.zeros((len(X), len(times)))


def test_an_excess_far_beyond_chance_gives_no_estimate(reference):
    wrong = dict(treatment=Certain(), causes=NoHazard())
    with pytest.raises(lyl.LearnerError, match="The fit has failed: in the arm '1'"):
        effects_only(reference, nuisance=wrong)
    plain = effects_only(reference, nuisance=wrong, intervals="plain")
    assert plain.arms.estimate.max() > 25 and warned(plain, "outside what is possible")


class CertainAtOneSite(Certain):
    def predict_proba(self, X):
        return np.where(X.site == 1, 0.05, 0.5)


def test_a_subgroup_whose_fit_has_failed_gets_no_estimate(reference):
    site = 1 * (reference.index < 60)
    data = reference.assign(site=site, status=reference.status.mask(site == 1, 1))
    data["time"] = data.time.mask(site == 1, data.time / 100).mask(data.index < 10, 30)
    wrong = dict(treatment=CertainAtOneSite(), causes=NoHazard())
    result = effects_only(data, covariates=["x1", "site"], by="site", nuisance=wrong)
    assert list(result.subgroups.estimate.isna()[:2]) == [False, True]
    assert warned(result, "'site'", "than chance explains")


@pytest.mark.parametrize("expected", [0.5, 1, 2, 2.5, 3, 4, 5, 7, 10])
def test_the_se_of_a_rare_risk_covers_by_exact_enumeration(expected):
    events, n = np.arange(40), 500
    risk, one = events / n, np.full(40, 1 / n)
    se = BoundedMeans(risk, np.sqrt(risk * (1 - risk) / n), one * n, one, one).reported_se
    covers = np.abs(risk - expected / n) <= 1.96 * se
    assert se.min() > 0 and stats.binom.pmf(events, n, expected / n) @ covers >= 0.92


def test_the_se_agrees_with_the_interval_in_every_table(small):
    rare = small.assign(status=small.status.mask((small.A == 1) & (small.status == 2), 0))
    result = estimate(rare.assign(sex=small.index % 2), by="sex", cause="all")
    for name in ("arms", "risks", "effects", "subgroups", "subgroup_arms", "importance", "rates"):
        table = getattr(result, name)
        table = table[table.get("contrast", table.cause) != "ratio"]
        half_widths = (table.upper - table.lower) / (2 * 1.959964 * table.se)
        assert half_widths.between(0.7, 1 + 1e-6).all(), name


def test_with_many_events_the_se_is_the_papers(reference):
    guarded, plain = (effects_only(reference, intervals=one) for one in ("guarded", "plain"))
    assert difference(guarded).se == pytest.approx(difference(plain).se, rel=0.002)


def test_a_guarded_p_value_is_never_far_below_the_plain_one():
    rng, ones = np.random.default_rng(0), np.ones(2000)
    first, second = (
        BoundedMeans(value.clip(0, 1), 10 ** rng.uniform(-3, 0.5, 2000), ones, *[ones / 1000] * 2)
        for value in rng.uniform(-0.3, 1.3, (2, 2000))
    )
    value, se = first.value - second.value, np.hypot(first.se, second.se)
    z = Difference(first, second, value, se).z_against(0.0)
    assert np.all(z <= 1.5 * np.abs(value) / se + 1e-6)
    assert np.all(first.upper_limit(1.96)[first.se > 1] == 1)


@pytest.mark.parametrize("level", [0.9, 0.9999])
def test_plain_intervals_have_the_confidence_level(small, level):
    result = effects_only(small, confidence_level=level, intervals="plain", horizon=[15, 25])
    for table in (result.arms, result.risks, result.crude_arms):
        reach = (table.upper - table.estimate) / table.se
        assert list(reach) == pytest.approx([stats.norm.ppf((1 + level) / 2)] * len(table))
        assert (table.band_upper >= table.upper - 1e-9).all()


@pytest.mark.slow
def test_the_confidence_level_is_in_every_table_and_word(small, tmp_path):
    options = dict(by="sex", along="x1", benefit=True, separable=True, lost=0, benchmark="x2")
    data = small.assign(sex=small.index % 2)
    usual, lower = estimate(data, **options), estimate(data, **options, confidence_level=0.8)
    for name, rows in usual.to_dict().items():
        if rows and isinstance(rows, list) and isinstance(rows[0], dict) and "lower" in rows[0]:
            wide, narrow = (getattr(one, name).eval("upper - lower") for one in (usual, lower))
            assert (narrow < wide)[np.isfinite(narrow) & (wide > 0)].all(), name
    assert lower.effects[["se", "p_value"]].equals(usual.effects[["se", "p_value"]])
    text = lower.to_text(verbose=True) + lower.plot.curves().get_title("left")
    assert "80% CI" in text and "95% " not in text


@pytest.mark.parametrize("level", [95, 0.05, 1, "high"])
def test_a_level_that_is_none_is_refused(small, level):
    with pytest.raises(lyl.InputError, match=r"such as 0.9 for 90%"):
        estimate(small, confidence_level=level)


def test_a_fit_that_one_row_has_wrecked_names_that_row(small):
    data = small.set_axis([f"p{i}" for i in small.index])
    data.loc["p3", "x1"], data.loc["p7", "x4"] = np.nan, 80
    with pytest.raises(lyl.LearnerError, match=r"fit has failed.*'x4', the value 80 in row p7"):
        effects_only(data, missing="drop")
