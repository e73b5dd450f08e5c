"""The learners among scikit-learn's tools, and the shapes of X and y."""

import numpy as np
import pandas as pd
import pytest
from helpers import X, needs_forests

import lyl_rbridge as lyl
from lyl_rbridge import learners

# A one-dimensional X is one covariate, and one with no columns gives the model without covariates.
CANNOT_APPLY = {"check_fit1d", "check_estimators_empty_data_messages"}
# A weight of 2 is not quite two rows where rows are drawn, or covariates are winsorised.
AS_COPIES = {"check_sample_weight_equivalence_on_dense_data", "check_sample_weights_invariance"}


@pytest.mark.slow
@pytest.mark.needs("sklearn")
@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    "learner",
    [
        learners.Linear(),
        learners.Logistic(),
        learners.ShrunkLinear(),
        learners.ShrunkLogistic(),
        pytest.param(
            learners.RangerRegressor(num_trees=20, seed=1), marks=pytest.mark.needs("ranger")
        ),
        pytest.param(
            # Older checks expect a split in 20 rows.
            learners.BoostedClassifier(
                num_iterations=20, min_data_in_leaf=2, min_sum_hessian_in_leaf=0.001
            ),
            marks=pytest.mark.needs("lightgbm"),
        ),
        pytest.param(learners.ForestClassifier(ntree=20, seed=1), marks=needs_forests),
    ],
    ids=repr,
)
def test_scikit_learns_own_checks(learner):
    from sklearn.utils import estimator_checks

    if hasattr(estimator_checks, "estimator_checks_generator"):
        checks = list(estimator_checks.estimator_checks_generator(learner))
    else:
        checks = list(estimator_checks.check_estimator(learner, generate_only=True))
    failed = {}
    for estimator, check in checks:
        try:
            check(estimator)
        except estimator_checks.SkipTest:
            continue
        except Exception as error:  # noqa: BLE001 (all failures are compared below)
            failed[check.func.__name__] = error
    excused = set() if type(learner) in (learners.Linear, learners.Logistic) else AS_COPIES
    assert len(checks) > 35 and set(failed) - excused == CANNOT_APPLY, failed


@pytest.mark.needs("sklearn")
def test_a_hazard_learner_can_be_cross_validated_and_searched(small):
    from sklearn.model_selection import GridSearchCV, cross_val_score

    y = learners.survival_outcome(small.time, small.status == 1)
    scores = [
        cross_val_score(learners.CoxPH(), small[[*X, "A"]], one, cv=3)
        for one in (y, pd.DataFrame(y), np.column_stack([y["time"], y["status"]]))
    ]
    assert np.ptp(scores, axis=0).max() == 0 and np.min(scores) > 0.7
    search = GridSearchCV(learners.CoxPH(), {"formula": ["x4", "A + x1"]}, cv=3)
    assert search.fit(small[[*X, "A"]], y).best_params_ == {"formula": "A + x1"}


def test_a_hazards_score_is_harrells_concordance(small):
    time, event = small.time.to_numpy(), small.status.to_numpy() > 0
    fitted = learners.CoxPH().fit(small[X], (time, small.status))
    risk, comparable = fitted.predict(small[X]), event[:, None] & (time[:, None] < time)
    expected = (risk[:, None] > risk)[comparable].mean()
    assert fitted.score(small[X], (time, small.status)) == pytest.approx(expected)


@pytest.mark.parametrize(
    "names", [("status", "ftime"), ("ftime", "status"), ("a", "b"), ("E", "days")]
)
@pytest.mark.parametrize("kind", [int, float])
def test_time_and_status_are_told_apart_in_either_order(small, names, kind):
    time, status = np.ceil(small.time).astype(kind), small.status.astype(kind)
    columns = (time, status) if names[0] == "ftime" else (status, time)
    y = np.rec.fromarrays(columns, names=names)
    expected = learners.CoxPH().fit(small[X], (time, status)).predict(small[X])
    np.testing.assert_array_equal(learners.CoxPH().fit(small[X], y).predict(small[X]), expected)


def test_time_and_status_that_may_be_swapped_are_refused(small):
    time = np.ceil(small.time)
    with pytest.raises(lyl.InputError, match="Swap them"):
        learners.CoxPH().fit(small[X], (small.status, time))
    with pytest.raises(lyl.InputError, match="tell them apart"):
        learners.CoxPH().fit(small[X], np.rec.fromarrays([1.0 * small.status, time // 20]))


def test_an_array_must_have_the_columns_that_were_fitted(small):
    fitted = learners.Linear().fit(small[X[1:]].to_numpy(), small.time)
    for wider in (small[X].to_numpy(), small[X].to_numpy().tolist()):
        with pytest.raises(lyl.InputError, match="has 4 features, but Linear is expecting 3"):
            fitted.predict(wider)


@pytest.mark.parametrize("model", [learners.Linear, learners.Logistic])
def test_a_score_takes_one_column_and_no_other_shape(small, model):
    fitted = model().fit(small[X], small.A)
    with pytest.warns(UserWarning, match="column-vector"):
        assert fitted.score(small[X], small[["A"]]) == fitted.score(small[X], small.A)
    with pytest.raises(lyl.InputError, match="y has 1"):
        fitted.score(small[X], [1])


def test_one_cause_is_scored_with_the_others_as_censoring(small):
    y, alone = (small.time, small.status), (small.time, small.status == 2)
    fitted, expected = learners.CoxPH().fit(small[X], y), learners.CoxPH().fit(small[X], alone)
    assert fitted.score(small[X], y, cause=2) == expected.score(small[X], alone)
    assert fitted.for_cause(2).score(small[X], y) == expected.score(small[X], alone)
    assert fitted.score(small[X], y) != expected.score(small[X], alone)
    np.testing.assert_allclose(fitted.predict(small, [9], cause="2"), expected.predict(small, [9]))


@pytest.mark.parametrize("model", [learners.CoxPH, learners.Logistic, learners.Linear])
def test_whole_weights_count_as_copies_in_fits_and_scores(small, model):
    weights = np.arange(len(small)) % 3
    copies = small.loc[small.index.repeat(weights)]

    def data(rows):
        return rows[X], (rows.time, rows.status) if model.kind == "hazard" else rows.A

    weighted, copied = model().fit(*data(small), weights), model().fit(*data(copies))
    np.testing.assert_allclose(weighted.summary().coef, copied.summary().coef, atol=1e-6)
    assert weighted.score(*data(small), weights) == pytest.approx(copied.score(*data(copies)))


@pytest.mark.needs("sklearn")
def test_partial_dependence_of_one_cause_in_a_pipeline(small):
    from sklearn.inspection import partial_dependence
    from sklearn.pipeline import Pipeline, make_pipeline
    from sklearn.preprocessing import StandardScaler

    y = learners.survival_outcome(small.time, small.status)
    scale, cox = make_pipeline(StandardScaler(), learners.CoxPH()).fit(small[X], y)
    pipeline = Pipeline([("scale", scale), ("cox", cox.for_cause(2))])
    found = partial_dependence(pipeline, small[X], ["x1"], percentiles=(0, 1), grid_resolution=2)
    slope = np.diff(np.log(found["average"][0])).item() / np.ptp(small.x1.to_numpy())
    expected = learners.CoxPH().fit(small[X], y).summary(cause=2).coef["x1"]
    assert slope == pytest.approx(expected, rel=1e-6)


@pytest.mark.needs("sklearn")
def test_weights_and_the_cause_reach_a_learner_in_a_pipeline(small):
    import sklearn
    from sklearn.model_selection import GridSearchCV
    from sklearn.pipeline import make_pipeline

    y, weights = learners.survival_outcome(small.time, small.status), 1 + small.A.to_numpy()
    split, cox = [(np.arange(120), np.arange(120, 240))], learners.CoxPH("x1 + x2")
    expected = learners.CoxPH("x1 + x2").fit(small[X][:120], y[:120], weights[:120])
    if "enable_metadata_routing" in sklearn.get_config():
        with sklearn.config_context(enable_metadata_routing=True):
            cox.set_fit_request(sample_weight=True).set_score_request(
                sample_weight=True, cause=True
            )
            search = GridSearchCV(make_pipeline(cox), {}, cv=split)
            search.fit(small[X], y, sample_weight=weights, cause=2)
    else:
        search = GridSearchCV(make_pipeline(cox), {}, cv=split, scoring=_of_cause_2)
        search.fit(small[[*X, "A"]], y, coxph__sample_weight=weights)
    assert search.best_score_ == expected.score(small[X][120:], y[120:], weights[120:], cause=2)


def _of_cause_2(pipeline, X, y):
    return pipeline[-1].score(X, y, 1 + X.A, cause=2)


def test_columns_without_names_go_by_position(small):
    fitted = learners.Linear().fit(small[X].to_numpy(), small.time)
    assert not hasattr(fitted, "feature_names_in_")
    np.testing.assert_array_equal(fitted.predict(small[X]), fitted.predict(small[X].to_numpy()))
    assert fitted.score(small[X], np.ones(len(small))) == 0
