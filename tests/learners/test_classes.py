"""A classifier that was fitted elsewhere ignores `y`, so it must be told which class is which."""

import numpy as np
import pytest
from helpers import COLUMNS, X

from lyl_rbridge.analysis.checking import check_analysis
from lyl_rbridge.crossfit.workers.runner import Runner
from lyl_rbridge.estimators.scheduler import cross_fitted_scores


class Allocation:
    def __init__(self, chance):
        self.chance = chance

    def fit(self, X, y):
        pass

    def predict_proba(self, X):
        return np.tile([1 - self.chance, self.chance], (len(X), 1))


def propensities(data, learner, **options):
    """Of the first row, with the control first."""
    options |= dict(COLUMNS, covariates=X, horizon=25, learners="cox", folds=2, importance=False)
    analysis = check_analysis(data, options | dict(nuisance={"treatment": learner}))
    (scores,) = cross_fitted_scores(analysis.cohort, analysis.estimator, Runner(), 1, 1).scores
    return scores.propensity[:, 0]


@pytest.mark.parametrize("treated", [0, 1])
@pytest.mark.parametrize("ascending", [True, False])
@pytest.mark.parametrize("learner", [Allocation(0.8), [Allocation(0.8)] * 2], ids=["one", "stack"])
def test_class_1_is_the_treated_arm(small, learner, ascending, treated):
    rows = small.sort_values("A", ascending=ascending)
    assert propensities(rows, learner, treated=treated) == pytest.approx([0.2, 0.8])


@pytest.mark.parametrize("ascending", [True, False])
@pytest.mark.parametrize(
    "largest, odds", [(0, [1, 2, 2]), (1, [1, 2, 4]), (2, [1, 1, 2])], ids=["0", "1", "2"]
)
def test_class_1_is_the_later_arm_of_each_pair(small, ascending, largest, odds):
    rows = small.assign(A=np.resize([0, 1, 2, largest], len(small)))
    found = propensities(rows.sort_values("A", ascending=ascending), Allocation(2 / 3), control=0)
    assert found == pytest.approx(np.array(odds) / sum(odds))
