"""`summary`, `to_r` and `oob_error`, against the same calls in a separate R."""

import pickle

import numpy as np
import pandas as pd
import pytest
from helpers import needs_forests, plain_r

import lyl_rbridge as lyl
from lyl_rbridge import learners

COLUMNS = ["age", "lab", "site"]
# The name of R's outcome, a name that would be code, and a level that is not ASCII.
ODD_NAMES = {"age": "time", "lab": "stop('x') \\1 mg/dL"}


@pytest.fixture(scope="module")
def data():
    drawn = lyl.simulate("paper", 300, seed=4)
    site = np.select([drawn.x3 > 0.3, drawn.x3 < -0.3], ["a", "b"], "c")
    columns = dict(age=60 + 10 * drawn.x1, lab=drawn.x2 / 100, site=site, w=1.5 + drawn.x4)
    return drawn.assign(**columns, time=np.ceil(drawn.time), y=drawn.x1**2 + drawn.x2 * drawn.x4)


def outcome(learner, data):
    return {"hazard": (data.time, data.status), "probability": data.A, "mean": data.y}[learner.kind]


def in_r(code, learner, data=None):
    """`code` is a function of the learner's R object, and of any data as R would hold them."""
    from rpy2 import robjects

    model = learner.to_r(**({"cause": 2} if learner.kind == "hazard" else {}))
    columns = {
        name: (robjects.StrVector if name == "site" else robjects.FloatVector)(list(values))
        for name, values in ({} if data is None else data).items()
    }
    found = robjects.r(f"function(model, data) {code}")(model, robjects.ListVector(columns))
    return np.array(list(found))


def test_coefficients_are_those_of_coxph_glm_and_gam(data):
    cox = "survival::coxph(survival::Surv(time, status == 2) ~ {}, d, ties = 'breslow'{})"
    calls = [
        (learners.CoxPH(), None, cox.format("age + lab + site", "")),
        (learners.CoxPH("log(age) * site"), data.w, cox.format("log(age) * site", ", weights = w")),
        (learners.Logistic(), None, "glm(A ~ age + lab + site, binomial, d)"),
        (learners.Linear("."), data.w, "lm(y ~ age + lab + site, d, weights = w)"),
        (learners.GAMRegressor(), None, "mgcv::gam(y ~ s(age) + s(lab) + site, data = d)"),
    ]
    tables = []
    for learner, weights, _ in calls:
        fitted = learner.fit(data[COLUMNS], outcome(learner, data), weights)
        table = pickle.loads(pickle.dumps(fitted)).summary()
        tables.append(table.loc[2] if learner.kind == "hazard" else table)
    expected = plain_r(
        f"""do.call(rbind, lapply(list({", ".join(call for *_, call in calls)}), function(model) {{
          cbind(coef(model), sqrt(diag(vcov(model))))[!startsWith(names(coef(model)), "s("), ]
        }}))""",
        d=data,
    )
    np.testing.assert_allclose(pd.concat(tables)[["coef", "se"]].dropna(), expected, rtol=1e-6)
    assert list(tables[0].index) == ["age", "lab", "siteb", "sitec"]
    assert list(tables[-1].edf.dropna().index) == ["s(age)", "s(lab)"]


@needs_forests
@pytest.mark.needs("ranger")
@pytest.mark.slow
def test_importance_and_out_of_bag_error_are_the_packages_own(data):
    forests = [
        learners.SurvivalForest(ntree=20, seed=3),
        learners.ForestClassifier(ntree=20, seed=3),
        learners.RangerRegressor(num_trees=20, seed=3),
    ]
    expected = plain_r(
        """d$event <- 1 * (d$status == 2)
        d$A <- factor(d$A)
        options(rf.cores = 1)
        grow <- function(formula) {
          randomForestSRC::rfsrc(formula, d, ntree = 20, seed = -3, importance = "permute")
        }
        hazard <- grow(Surv(time, event) ~ age + lab + site)
        class <- grow(A ~ age + lab + site)
        mean <- ranger::ranger(y ~ age + lab + site, d, num.trees = 20, seed = 3, num.threads = 1,
                               importance = "permutation")
        rbind(c(hazard$importance, hazard$err.rate[20]),
              c(class$importance[, "all"], class$err.rate[20, "all"]),
              c(mean$variable.importance, mean$prediction.error))""",
        d=data,
    )
    for forest, row in zip(forests, expected, strict=True):
        forest.fit(data[COLUMNS], outcome(forest, data))
        cause = {"cause": 2} if forest.kind == "hazard" else {}
        assert list(forest.summary(**cause).index) == COLUMNS
        found = [*forest.summary(**cause).importance, forest.oob_error(**cause)]
        np.testing.assert_allclose(found, row, atol=1e-9)


PREDICTED = "predict(model, as.data.frame(data), type = 'response')"
SURVFIT = "tail(survival::survfit(model, as.data.frame(data))$cumhaz, 1)"
FRAME = "as.data.frame(data, stringsAsFactors = TRUE)"


@pytest.mark.parametrize(
    "learner, code",
    [
        *((learners.Linear(terms=one), PREDICTED) for one in ("pairwise", "flexible", "selected")),
        (learners.Logistic(terms="additive"), PREDICTED),
        (learners.GAMClassifier(), PREDICTED),
        (learners.CoxPH("ns(age, df = 2) + I(site == 'b')"), SURVFIT),
        pytest.param(
            learners.SurvivalForest(ntree=10, seed=2),
            f"apply(predict(model, {FRAME})$chf, 1, max)",
            marks=needs_forests,
        ),
        pytest.param(
            learners.RangerSurvival(num_trees=10, seed=2),
            f"apply(predict(model, {FRAME})$chf, 1, max)",
            marks=pytest.mark.needs("ranger"),
        ),
    ],
    ids=lambda one: "" if isinstance(one, str) else repr(one),
)
@pytest.mark.parametrize("weighted", [False, True])
def test_the_r_object_is_the_model_that_predicts(data, learner, code, weighted):
    learner.fit(data[COLUMNS], outcome(learner, data), data.w if weighted else None)
    expected = {
        "hazard": lambda: learner.predict(data, [data.time.max()], cause=2)[:, 0],
        "probability": lambda: learner.predict_proba(data)[:, 1],
        "mean": lambda: learner.predict(data),
    }[learner.kind]()
    np.testing.assert_allclose(in_r(code, learner, data[COLUMNS]), expected, atol=1e-5)
    assert in_r("length(capture.output(print(summary(model))))", learner).item() > 5


@pytest.mark.parametrize(
    "learner",
    [
        learners.CoxPH(),
        learners.CoxGAM(),
        learners.ShrunkCox(),
        pytest.param(learners.CoxNet(nfolds=3), marks=pytest.mark.needs("glmnet")),
        pytest.param(learners.SurvivalForest(ntree=5), marks=needs_forests),
        pytest.param(learners.BoostedCox(num_iterations=5), marks=pytest.mark.needs("lightgbm")),
    ],
    ids=repr,
)
def test_the_users_names_stay_text(data, learner):
    odd = data[COLUMNS].replace({"c": "ö"}).rename(columns=ODD_NAMES)
    plain, found = (
        learner.fit(one, outcome(learner, data)).summary(cause=1) for one in (data[COLUMNS], odd)
    )
    for old, new in {**ODD_NAMES, "sitec": "siteö"}.items():
        plain.index = plain.index.str.replace(old, new, regex=False)
    pd.testing.assert_frame_equal(found, plain)


@pytest.mark.parametrize(
    "learner",
    [
        learners.ShrunkLinear(),
        pytest.param(learners.LinearNet(), marks=pytest.mark.needs("glmnet")),
    ],
    ids=repr,
)
def test_shrunk_coefficients_are_in_the_users_units(data, learner):
    table = learner.fit(data[COLUMNS], data.x1 + data.x2 + data.x3).summary()
    design = pd.get_dummies(data[COLUMNS], prefix_sep="", dtype=float).assign(**{"(Intercept)": 1})
    np.testing.assert_allclose(design[table.index] @ table.coef, learner.predict(data))


@pytest.mark.parametrize(
    "shrunk, plain",
    [
        (learners.ShrunkCox, learners.CoxPH),
        (learners.ShrunkLogistic, learners.Logistic),
        (learners.ShrunkLinear, learners.Linear),
    ],
)
@pytest.mark.slow
def test_with_many_rows_the_posterior_sd_is_the_standard_error(data, shrunk, plain):
    many = pd.concat([data] * 40).assign(status=lambda rows: rows.status > 0)
    found, expected = (
        one().fit(many[COLUMNS], outcome(one, many)).summary() for one in (shrunk, plain)
    )
    np.testing.assert_allclose(found.se, expected.se, rtol=0.05)


@pytest.mark.needs("lightgbm")
def test_a_boosters_gain_goes_to_the_covariate_that_matters(data):
    booster = learners.BoostedRegressor(num_iterations=10)
    assert booster.fit(data[COLUMNS], data.lab).summary().importance["lab"] > 0.99
    assert booster.fit(data[COLUMNS][:15], data.lab[:15]).summary().importance.sum() == 0


def test_what_cannot_be_given_is_refused_in_words(data):
    cox = learners.CoxPH().fit(data[COLUMNS], (data.time, data.status))
    shrunk = learners.ShrunkLinear().fit(data[COLUMNS], data.y)
    for call, message in [
        (cox.to_r, "Give cause= one of"),
        (learners.CoxPH().summary, "not fitted"),
        (shrunk.to_r, "no R object"),
        (lambda: shrunk.summary(cause=1), "has no causes"),
    ]:
        with pytest.raises(lyl.InputError, match=message):
            call()


def test_a_summary_never_describes_another_model_than_the_one_that_predicts(data):
    y, kept = (data.time, data.status > 0), data.site != "a"
    weighted = learners.CoxPH().fit(data[COLUMNS], y, sample_weight=1 * kept)
    without = learners.CoxPH().fit(data[COLUMNS][kept], (y[0][kept], y[1][kept]))
    pd.testing.assert_frame_equal(weighted.summary(), without.summary())
    with pytest.raises(lyl.InputError, match="was fitted as CoxPH"):
        without.set_params(formula="age").summary()
    alike = data[["age", "lab"]].set_axis(["a b", "a.b"], axis=1)
    assert list(learners.GAMRegressor().fit(alike, data.y).summary().index[1:]) == [
        "s(a b)",
        "s(a.b)",
    ]


def test_r_can_update_the_model(data):
    whole, less = (
        learners.CoxPH(one).fit(data[COLUMNS], (data.time, data.status))
        for one in (None, "age + lab")
    )
    np.testing.assert_allclose(
        in_r("coef(update(model, . ~ . - site))", whole), less.summary(2).coef
    )
