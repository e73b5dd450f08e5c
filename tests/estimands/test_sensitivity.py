"""Robustness values, E-values and benchmarks, against sums by hand and a hidden confounder."""

import numpy as np
import pandas as pd
import pytest
from helpers import COLUMNS, DATA, effects_only, prepared, warned
from scipy.special import expit

import lyl_rbridge as lyl
from lyl_rbridge.inference.effects import effect_tables
from lyl_rbridge.inference.scored import ScoredCohort
from lyl_rbridge.inference.sensitivity import sensitivity_tables
from lyl_rbridge.method.estimand import LOST, RISK, SQUARED
from lyl_rbridge.method.extensions.sensitivity import (
    e_value,
    e_value_limit,
    shares_that_reach,
    strength,
)
from lyl_rbridge.method.scores import Scores, Values


def test_the_reference_case_with_given_nuisances():
    given = pd.read_csv(DATA / "sensitivity_n500.csv")
    data = given.assign(time=30 - given.time_lost, status=1 * (given.time_lost > 0))
    options = dict(COLUMNS, covariates="propensity", horizon=30, learners="cox", importance=False)
    cohort, estimator = prepared(data, options)
    estimand = estimator.estimand
    predicted, in_arm = given[["predicted_0", "predicted_1"]].T.to_numpy(), np.eye(2)[given.A].T
    values = {
        measure: Values(predicted[None, None], in_arm * (np.asarray(y) - predicted)[None, None])
        for measure, y in [(LOST, given.time_lost), (SQUARED, given.time_lost**2), (RISK, 1)]
    }
    propensity, ones = np.array([1 - given.propensity, given.propensity]), np.ones(len(data))
    scores = Scores(values, propensity, ones, ones, np.empty(0), np.empty(0))
    fit = ScoredCohort(cohort, estimand, [scores], guarded=False)
    tables = effect_tables(fit)
    effect, found = tables["effects"][0], sensitivity_tables(fit, tables, {})["sensitivity"][0]
    assert [effect["estimate"], effect["se"]] == pytest.approx([-4.810998, 0.898716], abs=1e-6)
    assert [found["sigma2"], found["nu2"]] == pytest.approx([105.713897, 4.451763], abs=1e-6)
    assert found["robustness_value"] == pytest.approx(0.19854, abs=5e-6)
    assert found["robustness_value_limit"] == pytest.approx(0.1300, abs=5e-5)
    bias = strength(0.05, 0.05) * np.sqrt(found["sigma2"] * found["nu2"])
    assert effect["estimate"] - bias == pytest.approx(-5.923858, abs=1e-6)


def confounded(n, seed):
    """Without censoring. `u` and `twin` confound alike, and `noise` not at all."""
    rng = np.random.default_rng(seed)
    u, twin, noise = rng.integers(0, 2, (3, n))
    arm = rng.random(n) < expit(u + twin - 1)
    times = rng.exponential([[30], [80]] / np.exp(0.7 * (u + twin) - 0.8 * arm))
    columns = dict(time=np.ceil(times.min(axis=0)), status=times.argmin(axis=0) + 1, A=1 * arm)
    return pd.DataFrame(dict(columns, u=u, twin=twin, noise=noise))


def test_without_censoring_the_robustness_value_is_a_sum_by_hand():
    data = confounded(600, 1)
    saturated = dict(causes="nelson-aalen", censoring="nelson-aalen")
    result = effects_only(
        data, covariates="u", folds=1, nuisance=saturated, metalearner="T", censored="none"
    )
    chance = data.groupby("u").A.transform("mean")
    weight = np.where(data.A == 1, 1 / chance, -1 / (1 - chance))
    ended = (data.status == 1) & (data.time <= 25)
    for table, cost in [(result.sensitivity, 25 - data.time), (result.risk_sensitivity, 1)]:
        outcome = ended * cost * 1.0
        residual = outcome - outcome.groupby(data.A).transform("mean")
        f2 = np.mean(weight * outcome) ** 2 / np.mean(residual**2) / np.mean(weight**2)
        assert table.robustness_value[0] == pytest.approx((np.sqrt(f2**2 + 4 * f2) - f2) / 2)
    ratio = result.risk_effects.query("contrast == 'ratio'").iloc[0]
    by_hand = [1 / one + np.sqrt(1 - one) / one for one in (ratio.estimate, ratio.upper)]
    assert list(result.risk_sensitivity.loc[0, ["e_value", "e_value_limit"]]) == pytest.approx(
        by_hand
    )


@pytest.mark.parametrize("population", ["everyone", "treated"])
@pytest.mark.slow
def test_a_hidden_confounder_stays_within_its_bound_and_its_twin_foretells_it(population):
    data, options = confounded(20_000, 2), dict(population=population, censored="none", folds=2)
    full = effects_only(data, covariates=["u", "twin", "noise"], **options)
    short = effects_only(data, covariates=["twin", "noise"], benchmark=["Twin", "noise"], **options)
    long_, hidden = full.sensitivity.iloc[0], short.sensitivity.iloc[0]
    shares = 1 - long_.sigma2 / hidden.sigma2, 1 - hidden.nu2 / long_.nu2
    bound = strength(*shares) * np.sqrt(hidden.sigma2 * hidden.nu2)
    moved = abs(short.effects.estimate[0] - full.effects.estimate[0])
    assert 5 * full.effects.se[0] < moved <= bound < 1.5 * moved
    twin, noise = short.benchmarks.iloc[0], short.benchmarks.iloc[1]
    assert (twin.covariate, noise.covariate) == ("twin", "noise")
    assert twin.bias == pytest.approx(bound, rel=0.25) and noise.bias < 0.05 * bound
    assert twin.lower < full.effects.estimate[0] < twin.upper
    assert twin.without - twin.estimate == pytest.approx(moved, rel=0.25)


def test_an_interval_that_holds_zero_has_no_robustness_and_no_events_have_no_bound(small):
    data = small.assign(A=np.arange(len(small)) % 2)
    data.loc[data.time.idxmax(), "status"] = 3
    result = effects_only(data)
    differences = result.effects.query("contrast == 'difference'").reset_index()
    table, holds_zero = result.sensitivity, differences.lower * differences.upper <= 0
    assert list(table.robustness_value.isna()) == [False, False, True, False]
    assert list(table.robustness_value_limit.fillna(0) == 0) == list(holds_zero)
    assert holds_zero[0] and table.e_value_limit[0] == 1 < table.e_value[0]


def test_e_values_are_those_of_their_authors_example():
    assert (round(e_value(3.9), 1), round(e_value_limit(1.8, 8.7), 1)) == (7.3, 3.0)


def test_an_unadjusted_result_has_none_and_a_benchmark_must_be_a_covariate(small):
    assert effects_only(small, unadjusted=True).sensitivity.empty
    with pytest.raises(lyl.InputError, match="not among the covariates"):
        effects_only(small, benchmark="time")
    with pytest.raises(lyl.InputError, match="`benchmark` has no use"):
        effects_only(small, unadjusted=True, benchmark="x1")


@pytest.mark.parametrize("seed", range(4))
def test_no_benchmark_is_bounded_below_the_shift_that_it_makes(seed):
    result = effects_only(
        confounded(300, seed),
        covariates=["u", "twin", "noise"],
        benchmark=["u", "noise"],
        folds=2,
        censored="none",
    )
    for table, fits in [
        (result.benchmarks, result.sensitivity),
        (result.risk_benchmarks, result.risk_sensitivity),
    ]:
        assert (table.bias >= (table.without - table.estimate).abs()).all()
        assert ((table.lower < table.without) & (table.without < table.upper)).all()
        scale = np.repeat(np.sqrt(fits.sigma2 * fits.nu2).to_numpy(), 2)
        from_shares = strength(table.outcome_share, table.treatment_share) * scale
        assert list(table.bias) == pytest.approx(list(from_shares))


@pytest.mark.parametrize("shares", [(0.18, 0), (0, 0.3), (0, 0), (0.01, 0.02)])
def test_shares_are_raised_just_enough(shares):
    raised = shares_that_reach(0.1, *shares)
    assert strength(*raised) == pytest.approx(0.1) and np.all(np.array(raised) >= shares)
    assert shares_that_reach(0.1, 0.2, 0.3) == (0.2, 0.3)


def test_a_strong_confounder_whose_gain_in_weight_is_lost_is_reported():
    result = effects_only(
        DATA / "strong_confounder.csv",
        **dict(time="days", treatment="arm", horizon=1000, folds=2),
        covariates=["age", "sex", "bmi", "dm"],
        benchmark="dm",
    )
    found = result.benchmarks.iloc[0]
    assert found.bias >= found.without - found.estimate > 100
    assert warned(result, "Leaving 'dm' out moves an effect by more")
