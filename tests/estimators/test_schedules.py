"""Fitting by fold and by nuisance differ only in their order of work."""

from dataclasses import replace

import numpy as np
import pytest
from helpers import COLUMNS, X, needs_forests, small_forests

from lyl_rbridge.cohort.build import build_cohort
from lyl_rbridge.core.options.settings import Settings
from lyl_rbridge.crossfit.workers.runner import Runner
from lyl_rbridge.estimators import by_fold, by_nuisance
from lyl_rbridge.estimators.preparation import prepare


@pytest.mark.parametrize(
    "options",
    [
        dict(learners="cox", metalearner="T", nuisance={"treatment": "shrunk"}),
        pytest.param(small_forests(), marks=needs_forests),
    ],
)
def test_one_problem_gets_the_same_scores_from_both(small, options):
    """All but E(tau | X_-l), for which the paper's algorithm needs a fold's own models."""
    settings = Settings.from_options(dict(COLUMNS, covariates=X[:2], horizon=25, **options))
    cohort, selection = build_cohort(small, settings)
    problem = replace(prepare(cohort, settings, selection.horizons), fold_count=3).problem(seed=1)
    first, second = (order.solve(problem, Runner(), "").arrays for order in (by_fold, by_nuisance))
    del first["cate_fit"]
    for name, values in first.items():
        # By nuisance, hazards are held in single precision.
        np.testing.assert_allclose(second[name], values, rtol=1e-5, atol=1e-4, err_msg=name)
