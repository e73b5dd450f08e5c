"""The shrunk models, and the designs that keep single rows from steering them."""

import pickle

import numpy as np
import pandas as pd
import pytest
from helpers import X, plain_r

import lyl_rbridge as lyl
from lyl_rbridge import learners
from lyl_rbridge.features import Column, Features
from lyl_rbridge.learners.winsorised import WinsorisedDesign
from lyl_rbridge.r import session

TERMS = ["main", "interactions", "additive", "splines", "flexible", "selected"]


def features(data):
    return Features(data.to_numpy(float), tuple(Column(name) for name in data))


def test_with_a_fixed_prior_they_are_rs_ridge_models(small):
    data = small.assign(time=np.ceil(small.time), e=(small.status == 1) * 1)
    expected = plain_r(
        """library(survival); M <- as.matrix(d[c("x1", "x2", "x3")]); new <- M[1:5, ]
        cox <- coxph(Surv(time, e) ~ ridge(x1, x2, x3, theta = 25, scale = FALSE), d,
                     ties = "breslow")
        glm <- mgcv::gam(A ~ M, binomial, list(A = d$A, M = M),
                         paraPen = list(M = list(diag(3), sp = 25)))
        cbind(exp(t(t(new) - new[1, ]) %*% coef(cox)), predict(glm, list(M = new), "response"))""",
        d=data,
    )
    x, sd = data[X[:3]].to_numpy(), np.full(3, 0.2)
    options = dict(group=np.zeros(3), typical=sd, least=sd, most=sd)

    def predict(kind, y, **times):
        model = session.call("shrunk", "fit", x=x, y=y, kind=kind, options=options, seed=1)
        return session.call("shrunk", "predict", model=model, x=x[:5], **times).ravel()

    hazard = predict("hazard", data[["time", "e"]].to_numpy(float), times=np.array([20.0]))
    np.testing.assert_allclose(hazard / hazard[0], expected[:, 0], rtol=1e-4)
    np.testing.assert_allclose(predict("probability", data.A.to_numpy(float)), expected[:, 1], 1e-3)


def test_with_much_data_they_are_the_unshrunk_models():
    data = lyl.simulate("paper", 5000, seed=1)
    for shrunk, plain, y in [
        (learners.ShrunkCox(), learners.CoxPH(), (data.time, data.status == 1)),
        (learners.ShrunkLinear(), learners.Linear(), data.time),
    ]:
        found, expected = (one.fit(data[X], y).predict(data[X]) for one in (shrunk, plain))
        assert np.std(found - expected) < 0.02 * np.std(expected)
        restored = pickle.loads(pickle.dumps(shrunk))
        np.testing.assert_array_equal(restored.predict(data[X]), found)


def test_a_folds_model_does_not_learn_its_own_rows():
    x, y = np.random.default_rng(0).normal(size=(2, 400))
    table, folds = features(pd.DataFrame({"x": x})), np.arange(400) % 2
    fitted = learners.ShrunkLinear().fit_folds(table, y + 3 * x * (folds == 0), folds, 2)
    slopes = [np.polyfit(x, predictions, 1)[0] for predictions in fitted.by_fold(table)]
    assert slopes == pytest.approx([0, 3], abs=0.25)


@pytest.mark.parametrize("terms", TERMS)
def test_one_extreme_value_steers_nothing(reference, terms):
    spoilt, y = reference[X].copy(), (reference.time, reference.status == 1)
    spoilt.loc[reference.x1.idxmax(), "x1"] = 1e6
    clean, found = (
        np.log(learners.ShrunkCox(terms=terms).fit(one, y).predict(one))
        for one in (reference[X], spoilt)
    )
    assert np.mean(np.abs(found - clean)) < 0.03 and np.abs(found - clean).max() < 1


def test_a_skewed_number_is_taken_by_its_ranks():
    z = np.random.default_rng(0).normal(size=2000)
    table = features(pd.DataFrame({"crp": np.exp(2 * z), "age": 60 + 10 * z}))
    winsorised = WinsorisedDesign.learn(table, "main").matrix(table)
    assert np.corrcoef(winsorised.T, z)[-1].min() > 0.998 and np.abs(winsorised).max() < 3.6


def test_separation_gives_moderate_probabilities(small):
    carrier = pd.DataFrame({"carrier": (small.index < 4) * 1})
    y = np.where(carrier.carrier == 1, 1, small.A)
    assert 0.5 < learners.ShrunkLogistic().fit(carrier, y).predict_proba(carrier)[0, 1] < 0.9


def test_they_refuse_a_formula(small):
    with pytest.raises(lyl.InputError, match="takes no formula"):
        learners.ShrunkLinear("x1").fit(small[X], small.time)


def test_selection_finds_a_step_where_it_is_and_nothing_in_noise():
    rng = np.random.default_rng(0)
    x, noise = pd.DataFrame(rng.uniform(size=(1000, 3))).add_prefix("x"), rng.normal(size=1000)
    step = 3.0 * (x.x1 > 0.62)
    fitted = learners.Linear(terms="selected").fit(x, step + noise).predict(x)
    assert np.sqrt(np.mean((fitted - step) ** 2)) < 0.2
    selected, main = (
        learners.Linear(terms=terms).fit(x, noise).predict(x) for terms in ("selected", "main")
    )
    np.testing.assert_allclose(selected, main)


def test_folds_share_a_selection_only_if_it_is_empty():
    x, *noises = np.random.default_rng(0).normal(size=(11, 400))
    table, folds = features(pd.DataFrame({"x": x})), np.arange(400) % 2
    selected, main = learners.ShrunkLinear(terms="selected"), learners.ShrunkLinear()
    assert selected.fit_folds(table, noises[0] + 3 * (x > 0.5), folds, 2) is None
    fits = [
        [one.fit_folds(table, x + noise, folds, 2) for one in (selected, main)] for noise in noises
    ]
    shared = [(found, expected) for found, expected in fits if found is not None]
    assert len(shared) > len(fits) / 2
    for found, expected in shared:
        np.testing.assert_array_equal(found.coefficients, expected.coefficients)
