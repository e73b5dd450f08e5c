"""With many covariates, the regressions for importance share one ridge regression."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from helpers import COLUMNS
from scipy import special

import lyl_rbridge as lyl
from lyl_rbridge.core.document.names import SHARED_RIDGE
from lyl_rbridge.estimators.importance.fitting import regress_together
from lyl_rbridge.features import Column, Features
from lyl_rbridge.r import session
from lyl_rbridge.results.description import fitted_models
from lyl_rbridge.results.view import View


@pytest.mark.parametrize("count", [1, 3])
def test_leaving_columns_out_is_refitting_without_them(count):
    rng = np.random.default_rng(1)
    x, weights, folds = rng.normal(size=(90, 6)), rng.uniform(0.5, 2, 90), np.arange(90) % count
    y = x @ (rng.normal(size=(6, 4)) * [1, 0.1, 0.3, 3]) + rng.normal(size=(90, 4))
    source, left_out = np.array([0, 1, 1, 1, 3, 10]), np.array([10, 1, 2, 1])

    def refitted(k, penalty):
        own = np.column_stack([np.ones(90), x[:, source != left_out[k]]])
        prior, found = penalty * np.diag(np.arange(own.shape[1]) > 0), np.empty(90)
        for fold in range(count):
            weighted = own.T * weights * ((folds != fold) | (count == 1))
            slopes = np.linalg.solve(weighted @ own + prior, weighted @ y[:, k])
            found[folds == fold] = own[folds == fold] @ slopes
        return found

    data = dict(x=x, y=y, weights=weights, folds=folds, source=source, left_out=left_out)
    found = session.call("leaving_out", "held_out", **data)
    for k in range(4):
        each = [refitted(k, 10.0**power) for power in range(-1, 6)]
        best = min(each, key=lambda one: weights @ (y[:, k] - one) ** 2)
        np.testing.assert_allclose(found[:, k], best, atol=1e-9)


@pytest.fixture(scope="module")
def wide():
    """`product` and `bent` follow others in curves. `lab` and `ill` are linear on some scale."""
    rng, data = np.random.default_rng(1), lyl.simulate("paper", 900, seed=1)
    noise = rng.normal(size=(16, len(data)))
    return data.assign(
        product=data.x1 + data.x1 * noise[0] + noise[1] / 3,
        bent=noise[2] ** 2 + noise[3],
        lab=np.exp((noise[4] + noise[5]) / 2),
        ill=rng.binomial(1, special.expit(2 * noise[6] - 1)),
        site=rng.choice(list("abc"), len(data)),
        constant=1,
        **{f"z{k}": noise[k] for k in (0, 2, 4, 6, *range(7, 14))},
    )


def estimate(data, **options):
    quick = {"causes": "shrunk", "censoring": "nelson-aalen", "treatment": "shrunk"}
    return lyl.estimate(
        data,
        **COLUMNS,
        covariates=[one for one in data.columns[3:] if one not in ("w", "family")],
        horizon=30,
        nuisance=quick | options.pop("nuisance", {}),
        **dict(folds=3, seed=1, jobs=1) | options,
    )


def fitted_apart(result):
    rows = result.learners[result.learners.nuisance.str.startswith("the regression")]
    names = rows[rows.learner != SHARED_RIDGE].nuisance.str.extract(r"'(\w+)'(?: =| on the|$)")
    return set(names[0])


@pytest.fixture(scope="module")
def result(wide):
    return estimate(wide)


def test_only_covariates_that_need_it_get_their_own_super_learners(result):
    assert {"product", "bent"} <= fitted_apart(result)
    assert not fitted_apart(result) & {"lab", "ill", "site", "x3", "x4", "z9"}
    without_rows = result.to_dict() | {"learners": []}  # as under --min-count
    assert "by ridge regression or, where" in " ".join(fitted_models(View(without_rows)))


def test_rare_diagnoses_are_shared_and_what_is_derived_is_not_whatever_the_weights():
    rng = np.random.default_rng(1)
    labs = np.exp(rng.normal(size=(2, 1000)) / 2)
    diagnoses, bent = (
        rng.random((30, 1000)) < 0.03,
        np.log(labs[0]) ** 2 + rng.normal(size=1000) / 2,
    )
    values = np.array([*diagnoses, *labs, labs[0] / labs[1], bent])
    columns = tuple(Column(str(k)) for k in range(len(values)))
    features = Features(values.T, columns, np.exp(1.5 * rng.normal(size=1000)))
    outcomes = (values - values.mean(axis=1, keepdims=True)) / values.std(axis=1, keepdims=True)
    sample = SimpleNamespace(features=features, folds=np.arange(1000) % 3)
    each = np.arange(len(values))
    found = regress_together(sample, outcomes, each, each, np.ones(len(values), bool))
    assert found.arrays["misses"][-2:].all() and found.arrays["misses"][:30].sum() <= 2


@pytest.mark.slow
def test_a_learner_that_is_asked_for_is_used(wide):
    linear = estimate(wide, nuisance={"cate": "shrunk", "covariates": "shrunk"})
    assert SHARED_RIDGE not in set(linear.learners.learner)
    assert "ridge" not in " ".join(fitted_models(View(linear.to_dict())))


def test_it_beats_a_straight_line_and_finds_the_true_importances(wide, result):
    losses = result.learners.set_index("nuisance").loss
    lab, x3 = (
        losses[f"the regression of {one!r} on the other covariates"] for one in ("lab", "x3")
    )
    of_true_mean = np.var(wide.lab - np.exp(wide.z4 / 2 + 1 / 8)) / np.var(wide.lab)
    of_best_line = 1 - wide.lab.corr(wide.z4) ** 2
    assert of_true_mean < lab < of_best_line and x3 == pytest.approx(1, abs=0.01)
    rows = result.importance.dropna(subset="se").query("covariate != 'x1'")
    truth = rows.covariate.map(lyl.true_values("paper").loc["1"]).fillna(0)
    assert len(rows) > 18 and ((rows.estimate - truth) / rows.se).abs().max() < 3.3


@pytest.mark.slow
def test_units_equal_weights_and_workers_change_nothing(wide, result, tmp_path):
    data = wide.assign(w=2.0, z9=1000 * wide.z9 + 5)
    for _ in range(2):  # the second time from checkpoints
        other = estimate(data, weights="w", jobs=2, checkpoints=tmp_path).importance
        pd.testing.assert_series_equal(other.p_value, result.importance.p_value, atol=1e-5)
