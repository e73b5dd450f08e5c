"""What every hazard learner must do, in any version of its R package."""

import pickle

import numpy as np
import pandas as pd
import pytest
from helpers import needs_forests

import lyl_rbridge as lyl
from lyl_rbridge import learners
from lyl_rbridge.features import Column, Features

pytestmark = [needs_forests, pytest.mark.needs("ranger", "glmnet", "lightgbm")]
pytestmark.append(pytest.mark.filterwarnings("error::lyl_rbridge.errors.LylWarning"))

N = 400
WHOLE_SAMPLE = {
    learners.SurvivalForest: dict(sampsize=N, samptype="swor", ntime=0, ntree=1, seed=1),
    learners.RangerSurvival: dict(sample_fraction=1, replace=False, num_trees=1, seed=1),
}
ORDINARY = [
    learners.NelsonAalen(),
    learners.CoxPH(),
    learners.CoxPH("strata(x) + z"),
    learners.ShrunkCox(),
    learners.CoxGAM(k=4),
    learners.CoxNet(penalty=0.01),
    learners.BoostedCox(seed=1),
    learners.SurvivalForest(ntree=10, seed=1),
    learners.RangerSurvival(num_trees=10, seed=1),
]


def tree(forest, node_size):
    return forest(**WHOLE_SAMPLE[forest], **{forest.node_size_option: node_size})


@pytest.fixture(params=["continuous", "whole years", "half leave before the first event"])
def twins(request):
    """Two copies of a cohort, so that neither covariate can explain anything."""
    rng = np.random.default_rng(0)
    time, status = rng.exponential(2, N // 2), rng.choice(3, N // 2)
    if request.param != "continuous":
        time = np.ceil(time)
    if request.param.startswith("half"):
        time[: N // 4], status[: N // 4] = 0.5, 0
    X = pd.DataFrame({"x": np.repeat([0.0, 1], N // 2), "z": np.repeat([1.0, 0], N // 2)})
    return X, np.tile(time, 2), np.tile(status, 2)


def nelson_aalen(time, event, at):
    jumps = event / (time[:, None] <= time).sum(axis=1)
    return (time <= at[:, None]) @ jumps


@pytest.mark.parametrize(
    "learner",
    [*ORDINARY[:7], learners.CoxGAM("1"), learners.CoxNet("1")]
    + [tree(forest, size) for forest in WHOLE_SAMPLE for size in (5, N)],
    ids=repr,
)
def test_with_no_usable_covariate_it_is_nelson_aalen(twins, learner):
    X, time, status = twins
    at = np.array([0.4, 0.5, 1, 1.5, 2, 4, 50])
    found = learner.fit(X, (time, status)).predict_cumulative_hazard(X.iloc[[0, -1]], at, cause=2)
    np.testing.assert_allclose(found, [nelson_aalen(time, status == 2, at)] * 2, atol=1e-6)


@pytest.mark.parametrize("forest", WHOLE_SAMPLE)
def test_out_of_bag_it_is_nelson_aalen_of_the_sample(twins, forest):
    X, time, status = twins
    features, at = Features(X.to_numpy(), (Column("x"), Column("z"))), np.unique(time)
    outcome, sample = np.column_stack([time, status == 2]), np.arange(N // 2)
    learner = forest(**{forest.node_size_option: N})
    jumps = learner.out_of_bag(features, outcome, np.column_stack([sample, sample + N // 2]), 1, at)
    expected = nelson_aalen(time[sample], status[sample] == 2, at)
    np.testing.assert_allclose(np.cumsum(jumps[:, -1]), expected, atol=1e-9)


@pytest.mark.parametrize("node_size", [20, 60])
@pytest.mark.parametrize("forest", WHOLE_SAMPLE)
def test_a_node_size_bounds_the_leaves(forest, node_size):
    """ranger keeps each leaf that large. randomForestSRC splits no node below twice that size,
    so there a leaf and its neighbour are."""
    x = pd.DataFrame({"x": np.arange(N) / N})
    time = np.random.default_rng(0).exponential(np.exp(-4 * x.x))
    risk = tree(forest, node_size).fit(x, (time, np.ones(N))).predict(x)
    sizes = np.diff([-1, *np.flatnonzero(np.diff(risk)), N - 1])
    assert len(sizes) > 2
    if forest is learners.RangerSurvival:
        assert sizes.min() >= node_size
    else:
        assert sizes.max() < 2 * node_size and len(sizes) < 1.5 * N / node_size


@pytest.mark.parametrize("years", [1e-9, 10])
@pytest.mark.parametrize("learner", ORDINARY, ids=repr)
def test_survival_and_the_incidences_add_up_to_one(learner, years):
    data = lyl.simulate("paper", 300, seed=1)
    X, at = pd.DataFrame({"x": data.A, "z": data.x1}), [0, 10, 15, 30, 1000]
    learner.fit(X, (years * np.ceil(data.time / years), data.status))
    parts = [learner.predict_survival(X, at)]
    parts += [learner.predict_cumulative_incidence(X, at, cause) for cause in (1, 2)]
    np.testing.assert_allclose(np.sum(parts, axis=0), 1)
    assert np.min(parts) >= 0 and (np.diff(parts[0]) <= 0).all() and parts[0][:, 3].mean() < 0.5


@pytest.mark.parametrize("forest", [learners.SurvivalForest, learners.ForestRegressor])
@pytest.mark.parametrize("options", [{}, dict(sampsize=100)])
def test_a_small_forest_has_a_small_pickle(small, forest, options):
    y = (small.time, small.status == 1) if forest.kind == "hazard" else small.time
    assert len(pickle.dumps(forest(ntree=3, **options).fit(small[["x1", "x2"]], y))) < 100_000
