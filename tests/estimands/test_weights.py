"""Sampling weights, in the means, the learners and the losses."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from helpers import (
    Exponential,
    effects_only,
    estimate,
    needs_forests,
    plain_r,
    prose,
    survfit,
    tied_cohort,
    warned,
)

import lyl_rbridge as lyl
from lyl_rbridge import learners
from lyl_rbridge.core.notes import DOUBTS
from lyl_rbridge.learners.catalogue import resolve
from lyl_rbridge.learners.inputs import encode_frame


@pytest.fixture
def weighted(small):
    """Cause 2 weighs most, so that weights which are ignored show."""
    times = np.random.default_rng(0).integers(0, 3, len(small)) + 3 * (small.status == 2)
    return small.assign(w=times, fold=small.index % 3, g=small.x3 > 0)


@pytest.mark.parametrize(
    "options",
    [
        dict(unadjusted=True),
        dict(
            fold_column="fold",
            grid=30,
            by="g",
            population="overlap",
            nuisance={"cate": "glm", "covariates": "glm"},
        ),
        dict(fold_column="fold", importance=False, formula={"causes": "strata(A) + x1"}),
        dict(
            fold_column="fold",
            importance=False,
            horizon=35,
            nuisance={
                "causes": ["coxph", "nelson-aalen"],
                "treatment": ["glm", "glm(formula='x2')"],
            },
        ),
    ],
)
def test_whole_numbers_give_the_estimates_of_repeated_rows(weighted, options):
    once = estimate(weighted, weights="w", **options)
    repeated = estimate(
        weighted.loc[weighted.index.repeat(weighted.w)], accept=list(DOUBTS), **options
    )
    for name in ("arms", "effects", "risks", "curves", "subgroups"):
        found, expected = (getattr(one, name).estimate for one in (once, repeated))
        np.testing.assert_allclose(found, expected, rtol=1e-4, atol=1e-5, err_msg=name)
    found, expected = (one.importance.sort_values("covariate").estimate for one in (once, repeated))
    np.testing.assert_allclose(found, expected, rtol=1e-4)
    assert f"{np.sum(weighted.w == 0)} rows with weight 0" in prose(once)


def test_standard_errors_are_survfits_jackknife():
    data = tied_cohort().assign(w=np.random.default_rng(0).uniform(0.2, 9, 240))
    result = estimate(data, unadjusted=True, horizon=8, weights="w", intervals="plain")
    found = result.risks.dropna(subset="cause").sort_values(["arm", "cause"])[["estimate", "se"]]
    np.testing.assert_allclose(found, survfit(data, "pstate", [8]), atol=1e-9)


@needs_forests
@pytest.mark.slow
def test_equal_weights_change_nothing_and_their_unit_never_matters(weighted):
    def numbers(data, **options):
        result = estimate(data, learners="auto", covariates=["x1", "x2"], **options)
        return pd.concat([result.effects, result.importance])[["estimate", "se", "lower"]]

    np.testing.assert_allclose(
        numbers(weighted.assign(w=8), weights="w"), numbers(weighted), rtol=1e-6
    )
    scaled = weighted.assign(w=weighted.w * 1024)
    np.testing.assert_allclose(numbers(scaled, weights="w"), numbers(weighted, weights="w"))


@pytest.mark.parametrize(
    "name",
    [
        "coxph",
        "glm",
        "gam",
        "shrunk",
        "glmnet(penalty=0.01)",
        "rfsrc(ntree=30, nodesize=100)",
        "ranger(num_trees=30, min_node_size=200)",
    ],
)
@needs_forests
@pytest.mark.needs("ranger", "glmnet")
def test_every_learner_follows_the_weights(name):
    """One in five has the event, but those who do stand for four each: one in two."""
    rng = np.random.default_rng(0)
    event = (np.arange(1000) % 5 == 0) * 1.0
    features = replace(encode_frame(rng.normal(size=(1000, 2))), weights=1 + 3 * event)
    kinds = {"coxph": ["hazard"], "glm": ["probability", "mean"], "gam": ["probability", "mean"]}
    for kind in kinds.get(name, ["hazard", "probability", "mean"]):
        learner, outcome, times, expected = resolve(name, kind), event, None, 0.5
        if kind == "hazard":
            outcome = np.column_stack([np.where(event, rng.random(1000), 2), event])
            times, expected = np.array([1.5]), np.log(2)
        predicted = learner.predict_model(learner.fit_model(features, outcome, 1), features, times)
        assert predicted.mean() == pytest.approx(expected, abs=0.08), kind


@needs_forests
@pytest.mark.needs("ranger")
@pytest.mark.parametrize("preset", ["rf-oob", "ranger", "auto"])
def test_out_of_bag_forests_and_stacks_follow_the_weights(reference, preset):
    """Only one control in four is sampled, which leaves the propensity near a half."""
    data = reference[(reference.A == 1) | (reference.index % 4 == 0)].eval("w = 4 - 3 * A")
    histogram = effects_only(data, weights="w", learners=preset).diagnostics["propensity"][
        "histogram"
    ]
    middles = np.array(histogram["edges"][1:]) - 0.025
    assert np.average(middles, weights=histogram["counts"]["0"]) == pytest.approx(0.5, abs=0.08)


def test_a_weighted_additive_model_is_mgcvs(small):
    data = small.assign(w=np.exp(small.x3), y=np.sin(3 * small.x1) + small.x2 + small.x4)
    features = replace(encode_frame(data[["x1", "x2"]]), weights=data.w.to_numpy())
    gam = learners.GAMRegressor()
    found = gam.predict_model(gam.fit_model(features, data.y.to_numpy(), 1), features)
    expected = plain_r("fitted(mgcv::gam(y ~ s(x1) + s(x2), data = d, weights = w))", d=data)
    np.testing.assert_allclose(found, expected[:, 0], atol=1e-4)


@pytest.mark.needs("sklearn")
def test_ones_own_learners_get_the_weights(weighted, tmp_path):
    from sklearn.dummy import DummyClassifier

    (path := tmp_path / "share.R").write_text(
        "fit <- function(x, y, weights) weighted.mean(y, weights)\n"
        "predict <- function(model, x) rep(model, nrow(x))"
    )
    for learner in (path, DummyClassifier()):
        result = effects_only(weighted, weights="w", folds=1, nuisance={"treatment": learner})
        share = np.average(weighted.A, weights=weighted.w)
        assert result.diagnostics["propensity"]["max"] == pytest.approx(share)


@needs_forests
@pytest.mark.needs("ranger")
def test_a_learner_that_cannot_take_them_is_refused(weighted, tmp_path):
    (path := tmp_path / "own.R").write_text("fit <- function(x, y, ...) 0; predict <- fit")
    for learner in ("gam", "rfsrc(samptype='swor')", "ranger(replace=False)", path, Exponential()):
        with pytest.raises(lyl.InputError, match="cannot take sampling weights"):
            effects_only(weighted, weights="w", nuisance={"censoring": ["coxph", learner]})


@pytest.mark.parametrize(
    "weights, message",
    [
        (lambda d: d.w.mask(d.index == 7, -1), "negative in row 7"),
        (lambda d: np.where(d.index == 7, np.inf, d.w), "infinite in row 7"),
        (lambda d: d.w.mask(d.index == 7), "1 in 'w'; see row 7"),
        (lambda d: d.w.mask(d.index == 7, "two"), "should hold numbers"),
        (lambda d: 0, "No weight in 'w' is above 0"),
        (lambda d: d.A, "Every weight in the arm '0' is 0"),
    ],
)
def test_bad_weights_are_refused(weighted, weights, message):
    with pytest.raises(lyl.InputError, match=message):
        estimate(weighted.assign(w=weights), unadjusted=True, weights="w")


def test_a_mistyped_weight_is_named(weighted):
    data = weighted.assign(w=weighted.w.mask(weighted.index == 7, 999))
    assert warned(estimate(data, unadjusted=True, weights="w"), "sampling weight in row 7")


def test_importance_gives_a_covariates_sd_under_the_weights(small):
    data = small.assign(w=np.where(small.x1.abs() > 0.5, 1, 6))
    chosen = dict(cate="glm", covariates="glm")
    table = estimate(data, weights="w", nuisance=chosen).importance.set_index("covariate")
    assert table.sd["x1"] == pytest.approx(np.std(np.repeat(data.x1, data.w)))
