"""Three arms or more, each against the control."""

import json

import numpy as np
import pandas as pd
import pytest
from helpers import COLUMNS, FLAGS, estimate, needs_forests, survfit, tied_cohort

import lyl_rbridge as lyl
from lyl_rbridge.cli import main

COVARIATES = dict(covariates=["x1", "x2"], control="none")


@pytest.fixture
def three(reference):
    """The treated are split at random, more often into "b" where x2 is high."""
    second = np.random.default_rng(1).random(len(reference)) < 0.5 + 0.3 * reference.x2
    arm = np.where(reference.A == 0, "none", np.where(second, "b", "a"))
    return reference.assign(A=arm, g=reference.x1 > 0)


@pytest.mark.slow
def test_four_arms_equal_survfit():
    data = tied_cohort(arms=4)
    result = estimate(data, unadjusted=True, horizon=8, control=2, intervals="plain")
    for arms, effects, kind in [("arms", "effects", "auc"), ("risks", "risk_effects", "pstate")]:
        expected = survfit(data, kind, [8])
        found = getattr(result, arms).dropna(subset="cause").sort_values(["arm", "cause"])
        np.testing.assert_allclose(found[["estimate", "se"]], expected, atol=1e-6)
        value, se = expected.reshape(4, 3, 2)[:, 0].T
        found = getattr(result, effects).query("cause == '1' and contrast == 'difference'")
        assert list(found.arm) == ["0", "1", "3"] and set(found.reference) == {"2"}
        np.testing.assert_allclose(found.estimate, np.delete(value - value[2], 2), atol=1e-6)
        np.testing.assert_allclose(found.se, np.delete(np.hypot(se, se[2]), 2), atol=1e-6)


def test_logistic_models_estimate_the_multinomial_one(three):
    """With a factor alone both are saturated, and so equal."""
    result = estimate(three, covariates="g", control="none", folds=1, importance=False)
    shares = (three.A != "none").groupby(three.g).mean()
    found = result.diagnostics["propensity"]
    assert [found["min"], found["max"]] == pytest.approx(sorted(shares), abs=1e-7)
    assert max(abs(row["after"]) for row in result.diagnostics["balance"]) < 1e-6


@pytest.mark.parametrize(
    "learners", ["cox", pytest.param("ranger", marks=pytest.mark.needs("ranger"))]
)
def test_the_choice_of_control_changes_no_arm(three, learners):
    first, second = (
        estimate(
            three.head(400),
            covariates=["x1", "x2"],
            control=control,
            learners=learners,
            importance=False,
        ).arms.sort_values(["cause", "arm"])
        for control in ("none", "b")
    )
    np.testing.assert_allclose(first[["estimate", "se"]], second[["estimate", "se"]], atol=1e-6)


@needs_forests
@pytest.mark.needs("ranger", "glmnet")
@pytest.mark.parametrize(
    "learner",
    [
        "glm",
        "gam",
        "shrunk",
        "glmnet(penalty=0.01)",
        "rfsrc(ntree=30, nodesize=60)",
        "ranger(num_trees=30, min_node_size=150)",
        "rfsrc-oob",
        "ranger-oob",
    ],
)
def test_every_learner_serves_the_propensity(three, learner):
    chosen = {"treatment": learner, "causes": "nelson-aalen", "censoring": "nelson-aalen"}
    result = estimate(three, **COVARIATES, nuisance=chosen, importance=False)
    balance = pd.DataFrame(result.diagnostics["balance"])
    assert balance.before.abs().max() > 0.3 and balance.after.abs().max() < 0.2


@needs_forests
@pytest.mark.slow
def test_the_default_ranks_and_splits_by_contrast(three, tmp_path):
    """Both treated arms are the paper's, whose effect is -9.616."""
    result = estimate(three, **COVARIATES, learners="auto", horizon=30, by="g", out=tmp_path)
    effects = result.effects.query("cause == '1' and contrast == 'difference'").set_index("arm")
    assert (abs(effects.estimate + 9.616) < 3 * effects.se).all()
    assert list(result.importance.arm) == ["a", "a", "b", "b"] and len(result.heterogeneity) == 2
    assert (result.importance.query("covariate == 'x1'").p_value < 0.01).all()
    groups = result.subgroups.query("cause == '1'")
    for arm, rows in groups.groupby("arm"):
        assert np.average(rows.estimate, weights=rows.n) == pytest.approx(effects.estimate[arm])
        assert result.scores[30, "1"][arm].mean() == pytest.approx(effects.estimate[arm])
    assert "within 30 time units, among everyone, b" in (tmp_path / "report.html").read_text()
    result.save(tmp_path / "saved.json", per_subject=True)
    pd.testing.assert_frame_equal(lyl.load(tmp_path / "saved.json").cate, result.cate)


def test_treated_may_be_repeated(tmp_path, capsys):
    tied_cohort(arms=4).to_csv(path := tmp_path / "d.csv")
    chosen = ["--horizon", "8", "--control", "0", "--treated", "3", "--treated", "1"]
    assert main(["estimate", str(path), *FLAGS[:-2], "--unadjusted", *chosen, "--json"]) == 0
    document = json.loads(capsys.readouterr().out)
    record = document["provenance"]
    assert record["settings"]["treated"] == ["3", "1"] and record["rows"]["in_other_arms"] == 60
    assert "--treated 3 --treated 1" in record["command"] and document["format"] == 4


@pytest.mark.parametrize(
    "options, message",
    [
        (dict(treated=["a", "b"]), "Say with `control`"),
        (dict(treated=["a", "none"], control="none"), "are both 'none'"),
        (dict(treatment="x1", control=0.0), "limit of 20 arms"),
    ],
)
def test_arms_that_cannot_be_compared_are_refused(three, options, message):
    three.loc[0, "x1"] = 0
    with pytest.raises(lyl.InputError, match=message):
        lyl.estimate(three, **{**COLUMNS, **options}, unadjusted=True, horizon=20)
