"""The stored predictions are those that the scores used."""

import pickle

import numpy as np
import pandas as pd
import pytest
from helpers import X, effects_only, estimate, needs_forests, numbers, plain_r, small_forests

import lyl_rbridge as lyl
from lyl_rbridge import learners
from lyl_rbridge.core import tuning

KEEP = dict(store_predictions=True, store_models=True)
PRESETS = [
    pytest.param(dict(learners="cox"), id="cox"),
    pytest.param(dict(learners="cox", metalearner="T", weights="w"), id="cox per arm"),
    pytest.param(dict(learners="auto"), id="auto"),
    pytest.param(small_forests(importance=False), id="rf", marks=needs_forests),
    pytest.param(dict(learners="rf-oob"), id="rf-oob", marks=[needs_forests, pytest.mark.slow]),
    pytest.param(dict(learners="ranger"), id="ranger", marks=pytest.mark.needs("ranger")),
]


@pytest.fixture
def data(small):
    return small.assign(w=1.5 + small.x4).set_axis(range(1000, 1000 + len(small)))


def one_person_at_a_time(data, found, cause, horizon):
    """Each person's score, by the paper's sums and with none of the package's code."""
    times, phi = found.times, np.zeros(len(data))
    for arm, sign in [("1", 1), ("0", -1)]:
        own, other, leaving = (
            np.diff(one, prepend=0)
            for one in (found.hazards[cause, arm], found.hazards["2", arm], found.censoring[arm])
        )
        for i, (time, status, got) in enumerate(data[["time", "status", "A"]].to_numpy()):
            total, remaining = own[i] + other[i], np.zeros(len(times) + 1)
            for k in reversed(range(len(times))):
                now = own[i, k] / max(total[k], 1) * (horizon - times[k])
                remaining[k] = now + max(1 - total[k], 0) * remaining[k + 1]
            phi[i] += sign * remaining[0]
            if got != int(arm):
                continue
            uncensored = np.cumprod([1, *(1 - np.minimum(leaving[i], 1))]).clip(0.01)
            martingale = 0
            for k, (start, end) in enumerate(zip([0, *times], times, strict=False)):
                if status > 0 and time <= end:
                    martingale += ((status == 1) * (horizon - time) - remaining[k]) / uncensored[k]
                    break
                share = 1 if status > 0 else np.clip((time - start) / (end - start), 0, 1)
                martingale -= share * (remaining[k] - remaining[k + 1]) / uncensored[k]
            phi[i] += sign * martingale / found.propensity[arm].iloc[i]
    return phi


@pytest.mark.parametrize("options", PRESETS)
def test_predictions_give_the_scores_and_models_give_the_predictions(data, options):
    result = estimate(data, horizon=[12, 25], **KEEP, **{"importance": False} | options)
    for horizon in (12, 25):
        found = result.predictions(horizon=horizon)
        assert found.index.equals(result.scores.index) and found.times[-1] == horizon
        phi = one_person_at_a_time(data, found, "1", horizon)
        np.testing.assert_allclose(phi, result.scores[horizon, "1"], atol=1e-9)
    is_out_of_bag = options["learners"] in ("rf-oob", "ranger")
    for arm in (0, 1):
        # A forest's own rows are predicted by only some of its trees.
        rows = np.array(data.A != arm if is_out_of_bag else found.folds == 1)
        people, fold = data[rows].assign(A=arm), 0 if is_out_of_bag else 1
        for target, hazard in [("2", found.hazards[2, arm]), ("censoring", found.censoring[arm])]:
            model = result.models[target][fold]
            if not options["learners"].startswith("rf"):
                np.testing.assert_allclose(
                    model.predict(people, found.times), hazard[rows], atol=1e-5
                )
            elif target == "censoring":  # rfsrc's jumps are those of its survival curves
                survival = np.cumprod(1 - np.diff(hazard[rows], prepend=0), axis=1)
                np.testing.assert_allclose(
                    model.predict_survival(people, found.times), survival, atol=1e-5
                )
    if not is_out_of_bag:
        predicted = result.models["treatment"][1].predict_proba(data[found.folds == 1])
        np.testing.assert_allclose(predicted, found.raw_propensity[found.folds == 1], atol=1e-9)
    assert len(result.models["1"][0].summary())


@needs_forests
@pytest.mark.slow
def test_plain_coxph_and_rfsrc_calls_give_the_same_hazards_and_estimate(data):
    forest = learners.SurvivalForest(ntree=30, seed=7)
    result = effects_only(data, nuisance={"2": forest}, intervals="plain", **KEEP)
    found = result.predictions()
    expected = plain_r(
        """library(survival)
        options(rf.cores = 1)
        at <- function(curves, knots, start) cbind(start, curves)[, findInterval(g$t, knots) + 1]
        cox <- function(event, train, new) {
          train$event <- event
          model <- coxph(Surv(time, event) ~ x1 + x2 + x3 + x4 + A, train, ties = "breslow",
                         model = TRUE)
          curves <- survfit(model, new)
          at(t(curves$cumhaz), curves$time, 0)
        }
        do.call(rbind, lapply(split(d, d$fold), function(own) {
          train <- d[d$fold != own$fold[1], ]
          train$two <- 1 * (train$status == 2)
          forest <- randomForestSRC::rfsrc(Surv(time, two) ~ x1 + x2 + x3 + x4 + A, train,
                                           ntree = 30, seed = -7)
          arms <- lapply(0:1, function(arm) {
            new <- transform(own[c("x1", "x2", "x3", "x4")], A = arm)
            curves <- predict(forest, new)
            survival <- cbind(1, at(curves$survival, curves$time.interest, 1))
            jumps <- 1 - survival[, -1] / survival[, -ncol(survival)]
            cbind(cox(train$status == 1, train, new), t(apply(jumps, 1, cumsum)),
                  cox(train$status == 0, train, new))
          })
          treatment <- glm(A ~ x1 + x2 + x3 + x4, binomial, train)
          cbind(own$row, predict(treatment, own, type = "response"), arms[[1]], arms[[2]])
        }))""",
        d=data.assign(fold=found.folds, row=range(len(data))),
        g=pd.DataFrame({"t": found.times}),
    )
    expected = expected[np.argsort(expected[:, 0])]
    curves = iter(np.split(expected[:, 2:], 6, axis=1))
    hazards, censoring = {}, {}
    for arm in "01":
        hazards["1", arm], hazards["2", arm], censoring[arm] = (next(curves) for _ in range(3))
    for key, hazard in hazards.items():
        np.testing.assert_allclose(found.hazards[key], hazard, atol=1e-6)
    propensity = pd.DataFrame({"0": 1 - expected[:, 1], "1": expected[:, 1]})
    from_r = lyl.NuisancePredictions(found.times, hazards, censoring, propensity)
    phi = one_person_at_a_time(data, from_r, "1", 25)
    estimates = phi.mean(), phi.std() / np.sqrt(len(phi))
    np.testing.assert_allclose(estimates, result.effects.loc[0, ["estimate", "se"]].tolist(), 1e-6)


@pytest.mark.slow
def test_a_folds_model_is_the_fit_to_the_other_folds_from_a_worker_and_despite_checkpoints(
    data, tmp_path
):
    plain = effects_only(data, checkpoints=tmp_path)
    result = effects_only(data, checkpoints=tmp_path, jobs=2, **KEEP)
    np.testing.assert_array_equal(numbers(result), numbers(plain))
    training = data[result.predictions().folds != 2]
    expected = learners.CoxPH().fit(training[[*X, "A"]], (training.time, training.status))
    models = pickle.loads(pickle.dumps(result)).models
    pd.testing.assert_frame_equal(models[2][2].summary(), expected.summary(cause=2))
    y = (data.time, data.status)
    assert models[2][2].score(data, y) == expected.score(data, y, cause=2)
    with pytest.raises(lyl.InputError, match="needs those of the competing causes"):
        models[2][2].predict_cumulative_incidence(data, 10, cause=2)
    resumed = effects_only(data, checkpoints=tmp_path, store_predictions=True).predictions()
    np.testing.assert_array_equal(resumed.censoring["1"], result.predictions().censoring["1"])
    with pytest.raises(KeyError, match="There are models for"):
        result.models["cate"]


@pytest.mark.slow
@pytest.mark.needs("lightgbm", "ranger")
def test_boosters_and_forests_in_batches_keep_their_models(data, monkeypatch):
    monkeypatch.setattr(tuning, "LARGE_COHORT", 100)
    result = effects_only(data, nuisance={"1": "lightgbm", "2": "ranger-oob"}, **KEEP)
    found = result.predictions()
    rows = np.array((found.folds == 1) & (data.A == 0))
    for cause in "12":
        hazard = result.models[cause][1].predict(data[rows].assign(A=1), found.times)
        np.testing.assert_allclose(hazard, found.hazards[cause, "1"][rows], atol=1e-5)
    assert len(result.models["2"][1].parts()["1"].parts()) > 1


def test_with_three_arms_each_pair_has_a_propensity_model(data):
    data = data.assign(A=data.A + (data.index % 3 == 0))
    result = effects_only(data, control=0, **KEEP)
    own = result.predictions().folds == 0
    chances = result.predictions().raw_propensity[own]
    for (arm, other), model in result.models["treatment"][0].items():
        share = chances[arm] / (chances[arm] + chances[other])
        np.testing.assert_allclose(model.predict_proba(data[own])[:, 1], share)


def test_the_regressions_give_omega(data):
    data = data.assign(x2=np.where(data.x2 > 0, "high", "low"))
    result = estimate(data, covariates=X[:2], store_predictions=True)
    found, omega = result.predictions().regressions, result.importance.set_index("covariate")
    (level,) = found["covariates"]["x2"].columns
    residuals = {
        "x1": data.x1 - found["covariates"]["x1"],
        "x2": (data.x2 == level) - found["covariates"]["x2", level],
    }
    for name, residual in residuals.items():
        effect = result.scores[25, "1"] - found["cate"][25, "1", name]
        assert effect @ residual / (residual @ residual) == pytest.approx(omega.estimate[name])


@pytest.mark.slow
@pytest.mark.needs("mice")
def test_each_repeat_and_imputation_has_its_own(data):
    data = data.assign(x1=data.x1.mask(data.index % 9 == 0))
    options = dict(missing="impute", imputations=2, repeats=2, store_predictions=True)
    result = effects_only(data, **options)
    each = [result.predictions(repeat, imputation) for repeat in (0, 1) for imputation in (0, 1)]
    phi = [one_person_at_a_time(data, one, "1", 25) for one in each]
    np.testing.assert_allclose(np.mean(phi, axis=0), result.scores[25, "1"], atol=1e-9)
    assert (each[0].folds == each[1].folds).all() and (each[0].folds != each[2].folds).any()
    np.testing.assert_allclose(result.influence("effects", 1, 0)[0], phi[2] - phi[2].mean())
    with pytest.raises(lyl.InputError, match="repeat must be from 0 to 1"):
        result.predictions(repeat=2)


def test_proportional_hazards_are_kept_as_one_curve_for_each_fold(data):
    result = effects_only(data, store_predictions=True)
    stored = [one.size for name, one in result._audit.arrays.items() if name.endswith("shapes")]
    assert stored == [3 * len(result.predictions().times)] * 6
