"""A super learner on its own."""

import pickle

import numpy as np
import pytest
from helpers import Exponential, X

import lyl_rbridge as lyl
from lyl_rbridge import learners


class Failing(Exponential):
    def fit(self, X, y):
        raise ValueError("no")


def test_each_cause_has_its_own_weights_and_their_blend_predicts(small):
    times = np.random.default_rng(0).exponential(np.exp(-2 * small[["x1", "x2"]]))
    y, candidates = (times.min(axis=1), times.argmin(axis=1) + 1), ["x1", "x2"]
    stack = learners.Stack([learners.CoxPH(one) for one in candidates]).fit(small[X], y)
    stack, alone = pickle.loads(pickle.dumps(stack)), stack.candidates
    for cause in (1, 2):
        weights = stack.summary(cause).weight.to_numpy()
        assert weights.sum() == pytest.approx(1) and weights[cause - 1] > 0.8
        each = [one.fit(small[X], y).predict(small, [0.5], cause=cause) for one in alone]
        blend = np.tensordot(weights, each, 1)
        np.testing.assert_allclose(stack.predict(small, [0.5], cause=cause), blend)
    risks = [stack.predict_cumulative_incidence(small, 0.5, cause) for cause in (1, 2)]
    np.testing.assert_allclose(sum(risks) + stack.predict_survival(small, 0.5), 1)
    assert stack.parts(2)["CoxPH(formula='x2')"].summary().coef["x2"] > 1


@pytest.mark.needs("sklearn")
def test_names_take_their_kind_from_y_and_scikit_learn_can_cross_validate(small):
    from sklearn.linear_model import Ridge
    from sklearn.model_selection import cross_val_score

    classes = small.A.map({0: "no", 1: "yes"})
    assert list(learners.Stack(["glm"]).fit(small[X], classes).classes_) == ["no", "yes"]
    stack = learners.Stack(["glm(terms='pairwise')", Ridge()])
    assert cross_val_score(stack, small[X], small.x1 * small.x2, cv=2).min() > 0.99


def test_a_candidate_that_fails_or_diverges_is_left_out_with_a_warning(small):
    with pytest.warns(lyl.LylWarning, match="Failing"):
        stack = learners.Stack([Failing(), "coxph"]).fit(small[X], (small.time, small.status > 0))
    assert list(stack.summary().weight) == [0, 1]
    with pytest.warns(lyl.LylWarning, match="diverged"):
        stack = learners.Stack(["glm", "shrunk"]).fit(small[X], small.x1 > 0)
    assert list(stack.summary().weight) == [0, 1]


@pytest.mark.parametrize(
    "learner, message",
    [
        (learners.PerArm(learners.CoxPH()), "only as a nuisance"),
        (learners.Stack(["coxph", "ranger-oob"]), "only as a nuisance"),
        (learners.Stack([learners.CoxPH(), learners.Linear()]), "needs a hazard learner"),
        pytest.param(
            learners.SurvivalForest(splitrule="logrankCR"),
            "each cause has its own forest",
            marks=pytest.mark.needs("randomForestSRC"),
        ),
    ],
)
def test_what_cannot_be_fitted_alone_says_so(small, learner, message):
    with pytest.raises(lyl.InputError, match=message):
        learner.fit(small[X], (small.time, small.status))
