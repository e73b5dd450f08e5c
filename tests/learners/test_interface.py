import numpy as np
import pytest
from helpers import Exponential, X, effects_only, estimate, needs_forests, numbers

import lyl_rbridge as lyl
from lyl_rbridge import learners
from lyl_rbridge.features import Column
from lyl_rbridge.learners.formula import COX_TERMS, translate

R_COX = """
fit <- function(x, y) {
  survival::coxph(survival::Surv(y$time, y$event) ~ ., x, ties = "breslow", model = TRUE)
}
predict <- function(model, x, times) {
  base <- survival::basehaz(model, centered = FALSE)
  risk <- predict(model, x, type = "risk", reference = "zero")
  outer(risk, c(0, base$hazard)[findInterval(times, base$time) + 1])
}
"""


class Spoilt(Exponential):
    def __init__(self, spoil):
        self.spoil = spoil

    def predict_cumulative_hazard(self, X, times):
        return self.spoil(super().predict_cumulative_hazard(X, times))


@pytest.mark.needs("sklearn")
def test_scikit_learn_can_clone_and_search(small):
    from sklearn.base import clone
    from sklearn.model_selection import GridSearchCV

    fitted = learners.CoxPH("x1").fit(small[X], (small.time, small.status))
    assert clone(fitted).get_params() == fitted.get_params()
    with pytest.raises(lyl.InputError, match="not fitted"):
        clone(fitted).predict(small)
    search = GridSearchCV(learners.Linear(), {"terms": ["main", "pairwise"]}, cv=3)
    assert search.fit(small[X], small.x1 * small.x2).best_params_ == {"terms": "pairwise"}


@needs_forests
def test_a_level_spelt_na_keeps_its_rows(small):
    data = small[["x1"]].assign(region=np.where(small.x2 > 0, "NA", "EU"))
    predicted = learners.ForestRegressor(ntree=20, mtry=2).fit(data, small.x2 > 0).predict(data)
    assert len(predicted) == len(data) and np.abs(predicted - (small.x2 > 0)).mean() < 0.05


def test_new_rows_are_checked_and_matched_by_name(small):
    data = small[["x1"]].assign(site=np.where(small.x2 > 0, "north", "south"))
    fitted = learners.Logistic().fit(data, small.A.map({0: "no", 1: "yes"}))
    assert set(fitted.predict(data)) == {"no", "yes"}
    np.testing.assert_array_equal(
        fitted.predict_proba(data[["site", "x1"]]), fitted.predict_proba(data)
    )
    for spoilt, message in [(dict(site="east"), "'east'"), (dict(x1=np.nan), "missing")]:
        with pytest.raises(lyl.InputError, match=message):
            fitted.predict(data.assign(**spoilt))


@pytest.mark.needs("glmnet")
def test_glmnet_takes_more_columns_than_rows():
    rng = np.random.default_rng(0)
    wide = rng.normal(size=(80, 120))
    fitted = learners.CoxNet(nfolds=3, seed=1).fit(
        wide, (rng.exponential(np.exp(-2 * wide[:, 0])), np.ones(80))
    )
    assert np.corrcoef(np.log(fitted.predict(wide)), wide[:, 0])[0, 1] > 0.8


@pytest.mark.slow
def test_an_r_file_gives_the_built_in_numbers_in_workers(small, tmp_path):
    (tmp_path / "cox.R").write_text(R_COX)
    tied = small.assign(time=np.ceil(small.time))
    own = dict.fromkeys(["causes", "censoring"], tmp_path / "cox.R")
    found = effects_only(tied, nuisance=own, jobs=2)
    np.testing.assert_allclose(numbers(found), numbers(effects_only(tied)), atol=1e-6)


@pytest.mark.needs("sklearn")
@pytest.mark.slow
def test_python_objects_work_in_workers(small):
    from sklearn.ensemble import RandomForestClassifier
    from sklearn.linear_model import LinearRegression

    data = small.assign(x4=np.where(small.x4 > 0, "up", "down"))
    own = dict(censoring=Exponential(), treatment=RandomForestClassifier(10, min_samples_leaf=20))
    in_r = estimate(data, nuisance=dict(own, cate="glm"))
    in_python = estimate(data, nuisance=dict(own, cate=LinearRegression()), jobs=2)
    np.testing.assert_allclose(numbers(in_python), numbers(in_r), atol=1e-8)


@pytest.mark.parametrize(
    "spoil, message",
    [
        (np.transpose, "the shape"),
        (lambda hazard: hazard * np.nan, "missing or infinite"),
        (lambda hazard: np.exp(-hazard), "decrease over time"),
        (lambda hazard: "text", "not numbers"),
    ],
)
def test_what_a_learner_returns_is_checked(small, spoil, message):
    with pytest.raises(lyl.LearnerError, match=f"censoring hazard, fold 1: Spoilt .*{message}"):
        effects_only(small, nuisance={"censoring": Spoilt(spoil)})


def test_an_r_file_is_named_when_it_is_wrong(small, tmp_path):
    (path := tmp_path / "odds.R").write_text(
        "fit <- function(x, y) 2\npredict <- function(m, x) rep(m, nrow(x))"
    )
    with pytest.raises(lyl.LearnerError, match=r"odds.R.*probabilities outside 0 to 1"):
        effects_only(small, nuisance={"treatment": path})


COLUMNS = (Column("F10-19"), Column("if"), Column("x1", ("NA", 'q"); stop("')), Column("år"))


def test_names_and_levels_reach_r_as_data():
    assert (
        translate("`F10-19`*if + ns(år, df=3)", COLUMNS, COX_TERMS) == "x1 * x2 + ns( x4 , df = 3 )"
    )
    assert "stop" not in translate("""I(x1 == 'q"); stop("')""", COLUMNS, COX_TERMS)


@pytest.mark.parametrize(
    "formula",
    [
        "system('ls')",
        "base::log(x1)",
        "`log`(x1)",
        "(x1)(x1)",
        "x1; x1",
        "time ~ x1",
        "x1 +",
        "I(x1",
        "x1[1]",
        "F10-19",
        "I(x1 == 'other')",
        "s(x1)",
        "x1 x1",
        "x1, if",
        "",
        "x1$a",
        "offset(x1)",
        "pi",
    ],
)
def test_formulas_outside_the_list_are_refused(formula):
    with pytest.raises(lyl.InputError, match="The formula"):
        translate(formula, COLUMNS, COX_TERMS)
