"""Ordinary cohorts on which R's learners, left to themselves, stop or go wrong."""

import numpy as np
import pandas as pd
import pytest
from helpers import difference, estimate, needs_forests, numbers, small_forests, warned

import lyl_rbridge as lyl

LEARNERS = {
    "cox": dict(learners="cox"),
    "rf": small_forests(),
    "rf-oob": dict(learners="rf-oob"),
    "ranger": dict(learners="ranger"),
    "auto": dict(learners="auto"),
    "gam": dict(nuisance={"causes": "gam(k=4)", "censoring": "gam(k=4)", "treatment": "gam(k=4)"}),
    "glmnet": dict(
        nuisance=dict.fromkeys(
            ["causes", "censoring", "treatment", "cate", "covariates"], "glmnet(penalty=0.02)"
        )
    ),
}
pytestmark = [needs_forests, pytest.mark.needs("ranger", "glmnet")]


@pytest.fixture(params=LEARNERS)
def run(request):
    def analyse(data, **options):
        chosen = {"covariates": ["x1", "x2"], **LEARNERS[request.param], **options}
        if request.param not in ("rf-oob", "ranger") and "fold_column" not in options:
            chosen["folds"] = 2
        result = estimate(data, **chosen)
        assert np.isfinite(result.arms[["estimate", "se"]].to_numpy()).all()
        assert not warned(result, "left out of the super learner")
        return result

    return analyse


def assert_near_unadjusted(result, data):
    """Confounding in the paper's model is about one SE at this size."""
    plain = difference(estimate(data, unadjusted=True, accept="no_censoring"))
    assert abs(difference(result).estimate - plain.estimate) < 2.5 * plain.se
    assert 0.6 < difference(result).se / plain.se < 1.8


@pytest.mark.slow
def test_no_censoring_or_only_at_the_horizon(run, small):
    uncensored = small.assign(status=small.status.replace(0, 2))
    ended = uncensored.assign(
        time=small.time.clip(upper=25), status=uncensored.status.where(small.time < 25, 0)
    )
    for data in (uncensored, ended):
        result = run(data, censored=0)
        assert result.diagnostics["censoring_survival"]["min"] == 1
        assert_near_unadjusted(result, data)


def test_no_competing_event_or_a_single_one(run, small):
    alone = small.assign(status=small.status.replace(2, 0))
    result = run(alone)
    assert difference(result).estimate == difference(result, None).estimate
    single = alone.copy()
    single.loc[small[(small.status == 2) & (small.time < 20)].index[0], "status"] = 2
    result = run(single)
    assert abs(difference(result, "2").estimate) < 0.6 and warned(result, "'2' has few events")


def test_events_at_time_zero_among_a_few_distinct_times(run, small):
    data = small.assign(time=np.floor(small.time / 10) * 10)
    assert ((data.time == 0) & (data.status == 1)).sum() > 10
    assert_near_unadjusted(run(data), data)


def test_a_horizon_before_the_first_event(run, small):
    result = run(small, horizon=small.time.min() / 2)
    assert not numbers(result)[::2].any() and result.arms.se.min() > 0
    assert set(result.effects.p_value) == {1} and warned(result, "few events")


def test_awkward_covariates(run, small):
    data = small.assign(
        constant=7,
        copy=small.x1,
        year=2005 + np.round(5 * small.x2),
        three=np.round(small.x3),
        site=np.where(small.index < 3, "rare", np.where(small.x4 > 0, "north", "south")),
        fold=np.where(small.index < 3, 0, small.index % 2),
    )
    covariates = ["x1", "constant", "copy", "year", "three", "site"]
    result = run(data, covariates=covariates, fold_column="fold")
    assert_near_unadjusted(result, data)
    table = result.importance
    lost = table[~table.identified]
    assert list(zip(lost.covariate, lost.level, strict=True)) == [
        ("site", "rare"),
        *((name, None) for name in covariates[:3]),
    ]
    assert lost.estimate.isna().all() and (table[table.identified].se < 5).all()
    assert warned(result, "'copy' is not identified") and "not identified" in str(result)


@pytest.mark.slow
def test_one_covariate_in_seconds_or_millionths(run, small):
    base = run(small, covariates=["x1"])
    assert base.importance.chi[0] == pytest.approx(small.x1.var(), rel=0.05)
    for factor in (86_400, 1e-6):
        scaled = run(small.assign(time=small.time * factor), covariates=["x1"], horizon=25 * factor)
        np.testing.assert_allclose(scaled.arms.estimate / factor, base.arms.estimate, rtol=1e-5)


@pytest.mark.parametrize("derive", [np.exp, lambda x: (x > 0.2) * 1])
def test_a_function_of_another_covariate_is_not_identified(small, derive):
    data = small.assign(derived=derive(small.x1))
    table = estimate(data, covariates=["x1", "x2", "derived"], learners="rf-oob").importance
    assert not table.set_index("covariate").identified["derived"]


def random_cohort(rng):
    n = int(rng.integers(4, 90))
    time = rng.exponential(10, n)
    return pd.DataFrame(
        {
            "time": np.floor(time / 4) if rng.random() < 0.5 else time,
            "status": rng.choice(4, n, p=rng.dirichlet(np.ones(4))),
            "A": rng.binomial(1, rng.uniform(0.2, 0.8), n),
            "number": rng.standard_cauchy(n),
            "count": rng.poisson(rng.choice([0.05, 2]), n),
            "factor": rng.choice(list("abcd"), n, p=rng.dirichlet(np.ones(4))),
        }
    )


@pytest.mark.slow
def test_random_small_cohorts_get_finite_results_or_our_own_error():
    results = 0
    for seed in range(42):
        rng = np.random.default_rng(seed)
        data, options = random_cohort(rng), list(LEARNERS.values())[seed % len(LEARNERS)]
        covariates = list(rng.permutation(["number", "count", "factor"])[: rng.integers(1, 4)])
        horizon = float(data.time.quantile(rng.uniform(0.3, 0.8)))
        try:
            result = estimate(data, covariates=covariates, horizon=horizon, **options)
        except lyl.LylError:
            continue
        for table in (result.arms, result.effects, result.importance.query("identified")):
            assert np.isfinite(table[["estimate", "se", "lower"]].to_numpy()).all(), seed
            assert (table.lower <= table.upper).all(), seed
        assert np.isfinite(result.effects.query("contrast != 'ratio'").upper).all(), seed
        assert "Within" in str(result)
        results += 1
    assert results >= 28
