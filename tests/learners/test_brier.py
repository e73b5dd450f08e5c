import numpy as np
import pandas as pd
import pytest
from helpers import DATA, X
from scipy import special

import lyl_rbridge as lyl
from lyl_rbridge import learners

TIMES = [6, 15, 20]
# From data/brier.R. Events tie with censoring, and with the first two times.
BY_RISK_REGRESSION = {
    1: [0.0647447274098, 0.2004905090945, 0.2165389270137],
    2: [0.0354458663818, 0.1265144495662, 0.1762397826443],
    None: [0.0903962655567, 0.2658425776492, 0.2835671664635],
}


class FixedRisks:
    def predict_cumulative_incidence(self, X, times, cause=None):
        return np.outer(special.expit(X.x1 - X.A), times / 25)

    def predict_survival(self, X, times):
        return 1 - self.predict_cumulative_incidence(X, times)


@pytest.fixture
def tied():
    return pd.read_csv(DATA / "paper_n1000_tied.csv")


@pytest.mark.parametrize("cause", BY_RISK_REGRESSION)
def test_it_is_riskregressions(tied, cause):
    def score(times):
        return learners.brier_scorer(times, cause)(FixedRisks(), tied, (tied.time, tied.status))

    np.testing.assert_allclose([-score(one) for one in TIMES], BY_RISK_REGRESSION[cause], 1e-10)
    assert -score(TIMES) == pytest.approx(np.mean(BY_RISK_REGRESSION[cause]))


def test_weights_count_as_copies(tied):
    weights, scorer = np.arange(len(tied)) % 3, learners.brier_scorer(TIMES, cause=1)
    copies = tied.loc[tied.index.repeat(weights)]
    expected = scorer(FixedRisks(), copies, (copies.time, copies.status))
    assert scorer(FixedRisks(), tied, (tied.time, tied.status), weights) == pytest.approx(expected)


def test_a_time_past_all_follow_up_is_refused(tied):
    early = np.minimum(tied.time, 18), tied.status * (tied.time < 18)
    with pytest.raises(lyl.InputError, match="ends at 18"):
        learners.brier_scorer(20)(FixedRisks(), tied, early)


@pytest.mark.needs("sklearn")
def test_a_search_over_a_pipeline_tunes_for_the_cause_that_is_named(small):
    from sklearn.model_selection import GridSearchCV
    from sklearn.pipeline import make_pipeline
    from sklearn.preprocessing import FunctionTransformer

    rng = np.random.default_rng(0)
    times = rng.exponential(np.exp(-3 * small[["x1", "x2"]]) * [1, 3])
    y = learners.survival_outcome(times.min(axis=1), times.argmin(axis=1) + 1)
    pipeline = make_pipeline(FunctionTransformer(), learners.CoxPH())
    for cause, best in [(1, "x1"), (2, "x2")]:
        scoring = learners.brier_scorer(0.3, cause=cause)
        search = GridSearchCV(pipeline, {"coxph__formula": ["x1", "x2"]}, scoring=scoring, cv=2)
        assert search.fit(small[X], y).best_params_ == {"coxph__formula": best}


@pytest.mark.needs("sklearn")
def test_a_learner_for_one_cause_is_scored_for_it_among_several_scorers(small):
    from sklearn.model_selection import GridSearchCV

    y = learners.survival_outcome(small.time, small.status)
    cox, named = learners.CoxPH().fit(small[X], y), learners.brier_scorer(10, cause=2)
    assert learners.brier_scorer(10)(cox.for_cause(2), small[X], y) == named(cox, small[X], y)
    assert cox.for_cause(2).__sklearn_clone__().fit(small[X], y).summary().equals(cox.summary(2))
    search = GridSearchCV(cox, {}, scoring={"brier": named}, refit="brier", cv=2)
    assert search.fit(small[X], y, sample_weight=1 + small.A.to_numpy()).best_score_ < 0
