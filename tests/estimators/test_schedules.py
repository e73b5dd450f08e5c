"""Fitting by fold and by nuisance differ only in their order of work."""

from dataclasses import replace

import numpy as np
import pytest
from helpers import COLUMNS, X, needs_forests, prepared, small_forests

from lyl_rbridge.crossfit.workers.runner import Runner
from lyl_rbridge.estimators import scheduler


@pytest.mark.parametrize(
    "options",
    [
        dict(learners="cox", metalearner="T", nuisance={"treatment": "shrunk"}),
        pytest.param(small_forests(), marks=needs_forests),
    ],
)
def test_one_cross_fitting_gets_the_same_scores_from_both(small, options):
    """All but E(tau | X_-l), for which the paper's algorithm needs a fold's own models."""
    cohort, estimator = prepared(small, dict(COLUMNS, covariates=X[:2], horizon=25, **options))
    fitting = replace(estimator, fold_count=3).cross_fitting(cohort, seed=1)
    orders = (scheduler._fold_by_fold, scheduler.fit_and_score)
    first, second = (order(fitting, Runner()).arrays for order in orders)
    del first["cate_fit"]
    for name, values in first.items():
        # By nuisance, hazards are held in single precision.
        np.testing.assert_allclose(second[name], values, rtol=1e-5, atol=1e-4, err_msg=name)
