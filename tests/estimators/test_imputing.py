"""`missing="impute"`."""

import numpy as np
import pandas as pd
import pytest
from helpers import COLUMNS, X, difference, effects_only, estimate, numbers, warned

import lyl_rbridge as lyl
from lyl_rbridge.cohort.build import build_cohort
from lyl_rbridge.core.options.settings import Settings
from lyl_rbridge.crossfit.workers.runner import Runner
from lyl_rbridge.estimators.imputation import impute

pytestmark = pytest.mark.needs("mice")
IMPUTE = dict(missing="impute", imputations=2)


def with_gaps(data, *names, every=4):
    rows = np.arange(len(data))
    return data.assign(**{one: data[one].mask(rows % every == k) for k, one in enumerate(names)})


def imputed(data, covariates, **options):
    options = dict(COLUMNS, covariates=covariates, horizon=25, missing="impute", **options)
    cohort = build_cohort(data, Settings.from_options(options).cohort)[0]
    return cohort, impute(cohort, 2, Runner(), seed=1).imputed


def test_imputed_values_keep_an_effect_that_is_opposite_in_the_two_arms():
    rng, n = np.random.default_rng(1), 4000
    x, arm = rng.normal(size=n), rng.integers(0, 2, n)
    time = rng.exponential(20 * np.exp(0.8 * x * (1 - 2 * arm)))
    data = pd.DataFrame(dict(time=time.clip(0, 30), status=1 * (time < 30), A=arm, x=x * 1e-6))
    cohort, (first, _) = imputed(with_gaps(data, "x", every=2), ["x"])
    for own in (arm == 0, arm == 1):
        rows = own & np.isnan(cohort.covariates.values[:, 0])
        true, drawn = (
            np.corrcoef(one[rows], data.time[rows])[0, 1]
            for one in (x, first.covariates.values[:, 0])
        )
        assert abs(true) > 0.45 and drawn == pytest.approx(true, abs=0.08)


def test_every_kind_of_column_gets_values_that_others_have(small):
    rng = np.random.default_rng(3)
    data = small.assign(
        lab=np.exp(3 * small.x1),
        copy=np.exp(3 * small.x1),
        constant=7.0,
        rare=1.0 * (small.index == 9),
        sex=rng.choice(["f", "m"], len(small)),
        region=rng.choice(["NA", "b", "c", "d"], len(small), p=[0.5, 0.3, 0.19, 0.01]),
    )
    names = ["lab", "copy", "constant", "rare", "sex", "region"]
    cohort, sets = imputed(with_gaps(data, *names, every=7), names, by="sex")
    observed = cohort.covariates.values
    for one in sets:
        values = one.covariates.values
        assert np.array_equal(values[~np.isnan(observed)], observed[~np.isnan(observed)])
        assert all(np.isin(*pair).all() for pair in zip(values.T, observed.T, strict=True))
        assert np.corrcoef(np.log(values[:, :2].T))[0, 1] > 0.99 and values[:, 3].sum() < 4
        assert np.array_equal(one.groups["sex"].codes, values[:, 4])
    assert not np.array_equal(*(one.covariates.values for one in sets))


@pytest.mark.slow
def test_one_seed_gives_one_result_in_workers_and_more_imputations_resume(small, tmp_path):
    data = with_gaps(small, "x1", "x2")
    first = effects_only(data, **IMPUTE, checkpoints=tmp_path)
    stored = {path: path.stat().st_mtime_ns for path in tmp_path.rglob("*.npz")}
    more = effects_only(data, missing="impute", imputations=3, checkpoints=tmp_path)
    assert all(path.stat().st_mtime_ns == then for path, then in stored.items())
    assert len(list(tmp_path.rglob("*.npz"))) == 1.5 * len(stored)
    afresh = effects_only(data, missing="impute", imputations=3, jobs=2)
    assert np.array_equal(numbers(more), numbers(afresh))
    assert difference(first).estimate != difference(more).estimate
    assert first.provenance["settings"]["imputations"] == 2


def test_a_copy_of_an_imputed_covariate_has_no_importance(small):
    data = with_gaps(small, "x1")
    quick = dict(cate="glm", covariates="glm")
    result = estimate(
        data.assign(twice=2 * data.x1), covariates=[*X, "twice"], **IMPUTE, nuisance=quick
    )
    assert set(result.importance.query("not identified").covariate) == {"x1", "twice"}


def test_only_covariates_are_imputed(small):
    data = with_gaps(with_gaps(small, "x1"), "A", every=60)
    with pytest.raises(lyl.InputError, match=r"4 in 'A'.*Only covariates.*impute-or-drop"):
        effects_only(data, **IMPUTE)
    result = effects_only(data, missing="impute-or-drop", imputations=2)
    rows = result.provenance["rows"]
    assert (rows["dropped_for_missing"], rows["with_imputed_values"]) == (4, 56)
    assert warned(result, "4 of 240 rows were dropped")
    with pytest.raises(lyl.InputError, match="60 in 'g'"):
        effects_only(with_gaps(small.assign(g=small.x1 > 0), "g"), by="g", **IMPUTE)


@pytest.mark.slow
def test_too_little_to_impute_from_is_refused_and_nothing_to_impute_is_said(small):
    with pytest.raises(lyl.InputError, match="'x1' is observed for 0 subjects in the arm '1'"):
        effects_only(small.assign(x1=small.x1.mask(small.A == 1)), **IMPUTE)
    with pytest.raises(lyl.InputError, match="`imputations` needs `missing='impute'`"):
        effects_only(small, imputations=5)
    result = effects_only(small, **IMPUTE)
    assert warned(result, "nothing was imputed")
    assert np.array_equal(numbers(result), numbers(effects_only(small)))
    sparse = small.assign(x1=small.x1.mask(small.index % 4 > 0), c=small.index // 2)
    result = effects_only(sparse, cluster="c", **IMPUTE)
    assert warned(result, "75% of 'x1' is imputed") and warned(result, "no account of the clusters")


@pytest.mark.slow
def test_pbc_runs_on_all_its_trial_patients():
    result = lyl.estimate(example="pbc", imputations=2, importance=False, folds=3, jobs=1, seed=1)
    assert result.provenance["n"] == 312
    assert result.provenance["rows"]["imputed_by_column"] == dict(
        chol=28, trig=30, copper=2, platelet=4
    )
    assert difference(result, "death").lower < 0 < difference(result, "death").upper


def test_rows_that_are_alike_in_all_else_have_many_donors(small):
    data = with_gaps(small.assign(time=small.time.clip(0, 8), status=1 * (small.time < 8)), "x1")
    cohort, (first, _) = imputed(data, ["x1"])
    alike = np.isnan(cohort.covariates.values[:, 0]) & (cohort.status == 0)
    assert len(set(first.covariates.values[alike, 0])) > alike.sum() / 2
