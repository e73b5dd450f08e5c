"""Folds, the choice of learners, out-of-bag forests and stacks."""

import numpy as np
import pytest
from helpers import COLUMNS, X, difference, effects_only, estimate, needs_forests, warned

import lyl_rbridge as lyl
from lyl_rbridge import learners
from lyl_rbridge.cohort.build import build_cohort
from lyl_rbridge.core.options.settings import Settings
from lyl_rbridge.crossfit.out_of_bag import OutOfBagFit
from lyl_rbridge.estimators.estimator import draw_folds
from lyl_rbridge.features import Column, Features
from lyl_rbridge.r import versions


def cohort_of(data, **options):
    return build_cohort(
        data, Settings.from_options(dict(COLUMNS, horizon=25, covariates=X, **options)).cohort
    )[0]


def test_drawn_folds_are_balanced_on_arm_and_status(small):
    counts = (
        small.groupby(["A", "status", draw_folds(cohort_of(small), 7, 1)])
        .size()
        .unstack(fill_value=0)
    )
    assert (counts.max(axis=1) - counts.min(axis=1)).max() <= 1
    assert np.ptp(counts.sum().to_numpy()) <= 1


def test_clusters_stay_within_a_fold(small):
    data = small.assign(clinic=np.random.default_rng(0).integers(0, 30, len(small)))
    folds = draw_folds(cohort_of(data, cluster="clinic"), 5, 1)
    assert data.assign(fold=folds).groupby("clinic").fold.nunique().max() == 1
    assert len(set(folds)) == 5


def test_a_t_learner_is_a_model_with_all_interactions_and_a_baseline_per_arm(small):
    per_arm = effects_only(small, metalearner="T")
    formula = "strata(A) + " + " + ".join(f"{x} + {x}:A" for x in X)
    shared = effects_only(small, formula={"causes": formula, "censoring": formula})
    np.testing.assert_allclose(per_arm.arms.estimate, shared.arms.estimate, atol=1e-5)
    assert abs(difference(per_arm).estimate - difference(effects_only(small)).estimate) > 1e-3


def test_each_nuisance_can_have_its_own_learner(small):
    chosen = {"causes": "gam(k=4)", "2": "nelson-aalen", "treatment": learners.Logistic("x1")}
    assert effects_only(small, nuisance=chosen).provenance["nuisances"] == {
        "cause:1": "CoxGAM(k=4)",
        "cause:2": "NelsonAalen()",
        "censoring": "CoxPH()",
        "treatment": "Logistic(formula='x1')",
    }


@pytest.mark.parametrize(
    "options, message",
    [
        (dict(learners="coxx"), "Did you mean 'cox'"),
        (
            dict(nuisance={"censoring": "rfsrc(ntrees=5)"}),
            "no option 'ntrees'. Did you mean 'ntree'",
        ),
        (dict(nuisance={"censoring": "ranger(num.trees=0)"}), "num_trees must be a whole number"),
        (dict(nuisance={"censoring": "rfsrc(ntree=print(1))"}), "cannot be read"),
        (dict(nuisance={"censorin": "coxph"}), "Did you mean 'censoring'"),
        (dict(nuisance={"treatment": learners.CoxPH()}), "needs a classifier"),
        (dict(nuisance={"cate": "glm"}, importance=False), "switched off"),
        (dict(formula={"cate": "x1"}), "takes no formula"),
        (dict(formula={"treatment": "x1 + A"}), "uses 'A'"),
        (dict(formula={"1": "x1"}, learners="ranger"), "cannot be used by"),
        (dict(metalearner="S", learners="ranger"), "cannot be an S-learner"),
        (dict(nuisance={"censoring": ["coxph", "nelson-aalen"]}, folds=1), "needs held-out rows"),
        (dict(fold=3), "no option 'fold'. Did you mean 'folds'"),
        (dict(unadjusted=True, learners="cox"), "`learners` has no use with `unadjusted=True`"),
        (dict(cause="3"), "`cause` is '3'"),
    ],
)
@pytest.mark.needs("ranger")
def test_no_option_is_ignored(small, options, message):
    with pytest.raises(lyl.InputError, match=message):
        estimate(small, **options)


def test_r_errors_and_warnings_name_the_nuisance_and_the_fold(small):
    with pytest.raises(lyl.RError, match="the censoring hazard, fold 1: R stopped: 'degree'"):
        effects_only(small, formula={"censoring": "poly(A, 3)"})
    separated = small.assign(x4=small.x3 + small.A / 5 + small.x4 / 50)
    with pytest.warns(lyl.LylWarning) as caught:
        effects_only(separated)
    assert any(
        "the propensity (fold 1" in str(one.message) and "glm.fit" in str(one.message)
        for one in caught
    )


FORESTS = [
    pytest.param(learners.ForestRegressor, marks=needs_forests),
    pytest.param(learners.RangerRegressor, marks=pytest.mark.needs("ranger")),
]


def out_of_bag(forest, x, y, clusters=None):
    features = Features(x[:, None], (Column("x"),))
    return OutOfBagFit(forest, features, y, None, np.arange(len(y)), clusters, 1).predict()


@pytest.mark.parametrize("forest", FORESTS)
def test_node_size_follows_the_signal(forest):
    x, noise = np.random.default_rng(0).normal(size=(2, 1500))
    assert out_of_bag(forest(), x, noise)[1] > 5 * out_of_bag(forest(), x, np.sin(6 * x))[1]


@pytest.mark.parametrize("forest", FORESTS)
def test_a_prediction_never_sees_its_own_cluster(forest):
    rng = np.random.default_rng(0)
    clusters = rng.integers(0, 60, 400)
    x, y = rng.normal(size=(2, 60))[:, clusters]
    fixed = forest(**{forest.node_size_option: 2})
    moved = np.where(clusters == 0, 1000, y)
    before, after = (out_of_bag(fixed, x, one, clusters)[0][clusters == 0] for one in (y, moved))
    assert np.abs(after).max() < 5 and np.abs(before).max() < 5
    assert out_of_bag(fixed, x, moved)[0][clusters == 0].min() > 100


@needs_forests
@pytest.mark.slow
def test_auto_finds_what_cox_misses():
    data, truth = (
        lyl.simulate("nonlinear", 1500, seed=5),
        lyl.true_values("nonlinear").difference["1"],
    )
    cox, auto = (effects_only(data, horizon=30, learners=one) for one in ("cox", "auto"))
    assert abs(difference(cox).estimate - truth) > 3 * difference(cox).se
    assert abs(difference(auto).estimate - truth) < 2.5 * difference(auto).se
    table = auto.learners
    np.testing.assert_allclose(table.groupby("nuisance").weight.sum(), 1)
    assert (
        table.weight.min() >= 0 and table[table.learner == "ShrunkLogistic()"].weight.item() < 0.2
    )


class Broken:
    def fit(self, X, y):
        raise ZeroDivisionError("no good")

    predict_proba = fit


def test_a_failing_candidate_is_left_out_with_a_warning(small):
    result = effects_only(small, nuisance={"treatment": [Broken(), "glm"]})
    assert warned(result, "the propensity", "Broken failed and was left out", "no good")
    assert list(result.learners.query("nuisance == 'the propensity'").weight) == [0, 1]
    with pytest.raises(lyl.LearnerError, match="every candidate failed"):
        effects_only(small, nuisance={"treatment": [Broken()]})


def test_without_random_forest_src_rf_refuses(small, monkeypatch):
    monkeypatch.setitem(versions.r_versions()["r_packages"], "randomForestSRC", None)
    with pytest.raises(lyl.SetupError, match="lyl setup"):
        effects_only(small, learners="rf")


@pytest.mark.needs("ranger")
def test_unused_folds_are_reported_and_a_formula_joins_the_stack(small):
    assert warned(effects_only(small, learners="ranger", folds=5), "folds were not used")
    stacked = effects_only(small, learners="auto", formula={"1": "x1*A"})
    assert stacked.learners.learner[0] == "CoxPH(formula='x1*A')"
