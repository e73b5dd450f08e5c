"""The global test, and groups of covariates."""

import numpy as np
import pandas as pd
import pytest
from helpers import FLAGS, estimate, needs_forests, run_lyl, warned

import lyl_rbridge as lyl

NAMES = [f"kind_{k}" for k in range(5)]
LINEAR = {"cate": "glm", "covariates": "glm"}


def diagnosed(without):
    """The treatment harms only those with the first diagnosis. So many have none of the five."""
    rng, n = np.random.default_rng(5), 2000
    kind = np.where(np.arange(n) < without, 5, rng.choice(5, n, p=[0.32, *[0.17] * 4]))
    arm = rng.integers(0, 2, n)
    time = rng.exponential(120 / (1 + 2.5 * arm * (kind == 0)))
    flags = {name: 1 * (kind == k) for k, name in enumerate(NAMES)}
    outcome = dict(time=np.minimum(time, 26), status=1 * (time < 26), A=arm)
    return pd.DataFrame(
        dict(flags, **outcome, age=rng.normal(size=n), kind=np.array([*"bcdefa"])[kind])
    )


@needs_forests
@pytest.mark.slow
def test_the_global_test_finds_a_modifier_among_related_flags():
    result = estimate(diagnosed(24), covariates=[*NAMES, "age"], learners="auto", folds=None)
    assert result.heterogeneity.p_value[0] < 1e-4


def test_a_group_of_flags_is_the_factor_that_they_spell():
    data = diagnosed(300)
    group = {"diagnosis": NAMES}
    flags = estimate(data, covariates=[*NAMES, "age"], importance_group=group, nuisance=LINEAR)
    factor = estimate(data, covariates=["kind", "age"], nuisance=LINEAR)
    assert list(flags.importance.covariate) == ["diagnosis"] * 5 + ["age"]
    assert list(flags.importance.member[:5]) == NAMES
    for column in ("estimate", "se", "p_value", "p_adjusted"):
        assert list(flags.importance[column]) == pytest.approx(factor.importance[column], rel=1e-4)
    assert "diagnosis: kind_0" in str(flags)


def test_flags_that_determine_each_other_are_tested_on_their_rank():
    options = dict(covariates=[*NAMES, "age"], nuisance=LINEAR)
    result = estimate(diagnosed(0), **options, importance_group={"diagnosis": NAMES})
    group = result.importance.query("covariate == 'diagnosis'")
    assert list(group.identified) == [True] * 4 + [False] and group.p_value.max() < 1e-4
    assert result.heterogeneity.df[0] == 5 and not warned(result, "not identified")


@needs_forests
def test_groups_go_with_the_shared_regression_of_many_covariates(reference):
    noise = np.random.default_rng(0).normal(size=(len(reference), 20))
    data = reference.join(pd.DataFrame(noise).add_prefix("z"))
    data["twin"] = data.x1 + 0.02 * data.z0.sample(frac=1, random_state=0).to_numpy()
    options = dict(covariates=["x1", "twin", *data.filter(like="z")], learners="auto")
    result = estimate(data, **options, importance_group={"pair": ["x1", "twin"]})
    first = result.importance.iloc[0]
    assert first.covariate == "pair" and first.p_adjusted < 0.01
    assert first.chi == pytest.approx(data.x1.var(), rel=0.1)


@pytest.mark.slow
def test_a_group_may_hold_every_covariate_and_be_exported(small, tmp_path):
    small.to_csv(tmp_path / "cohort.csv")
    flags = "--covariates x1,x2 --learners cox --folds 2 --min-count 5 --jobs 1".split()
    flags += ["--importance-group", "both=x1,x2", "--out", tmp_path / "out"]
    done = run_lyl("estimate", tmp_path / "cohort.csv", *FLAGS, *flags)
    assert "both: x2" in done.stdout, done.stderr
    result = lyl.load(tmp_path / "out")
    assert result.importance.p_value[0] == result.heterogeneity.p_value[0]
    assert "--importance-group both=x1,x2" in result.provenance["command"]


@pytest.mark.parametrize(
    "options, words",
    [
        (dict(importance_group={"a": ["x1", "x9"]}), "'x9', which is not among the covariates"),
        (dict(importance_group={"a": ["x1", "x2"], "b": "x2"}), "in the groups 'a' and 'b'"),
        (dict(importance_group={"x3": ["x1", "x2"]}), "the name of another covariate"),
        (dict(importance_group={"a": []}), "needs a name and covariates"),
        (dict(importance_group={"a": "x1"}, importance=False), "has no use"),
    ],
)
def test_a_group_that_makes_no_sense_is_refused(small, options, words):
    with pytest.raises(lyl.InputError, match=words):
        estimate(small, **options)
