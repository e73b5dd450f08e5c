"""The cross-fitter on its own, against least squares and counts made by hand."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
from helpers import needs_forests

from lyl_rbridge import learners
from lyl_rbridge.crossfit import Nuisance, Sample, Strata, cross_fit
from lyl_rbridge.crossfit.workers.rounds import carry_out
from lyl_rbridge.crossfit.workers.runner import Runner
from lyl_rbridge.crossfit.workers.tasks import Shared
from lyl_rbridge.features import Column, Features

ROWS, FOLDS = 600, 3
RNG = np.random.default_rng(0)
X, NEW = RNG.normal(size=(ROWS, 2)), RNG.normal(size=(200, 2))
Y = X @ [1, -2] + RNG.normal(size=ROWS)
STRATUM, FOLD = RNG.integers(0, 2, ROWS), np.arange(ROWS) % FOLDS
TIMES = np.arange(1.0, 5)
FOLLOW_UP = np.column_stack([RNG.geometric(0.15 + 0.25 * STRATUM), RNG.random(ROWS) < 0.8]) * 1.0


def features(x):
    return Features(x, (Column("a"), Column("b")))


def fitted(learner, outcome=Y, times=None, **more):
    strata = Strata(Column("stratum", is_treatment=True), STRATUM, 2)
    sample = Sample(features(X), strata, FOLD, ("1", "2", "3"))
    kind = "mean" if times is None else "hazard"
    among, seeds = np.ones(ROWS, bool), [1] * FOLDS
    nuisance = Nuisance("y", learner, kind, outcome, among, 1, seeds, True, times, **more)
    return carry_out(cross_fit(sample, nuisance), Shared(sample), Runner(), "", "")


def least_squares(x, y, at):
    coefficients = np.linalg.lstsq(np.column_stack([np.ones(len(x)), x]), y, rcond=None)[0]
    return coefficients[0] + at @ coefficients[1:]


def nelson_aalen(rows):
    time, event = FOLLOW_UP[rows].T
    return np.array([event[time == t].sum() / (time >= t).sum() for t in TIMES])


def test_each_row_is_predicted_from_the_other_folds():
    found = fitted(learners.Linear()).held_out()
    for own in (FOLD == fold for fold in range(FOLDS)):
        assert found[own] == pytest.approx(least_squares(X[~own], Y[~own], X[own]))


def test_kept_models_serve_new_rows_with_the_super_learners_weights():
    fit = fitted(learners.Stack([learners.Linear(terms="none"), learners.Linear()]), left_out=(0,))
    of_mean, of_line = (row["weight"] for row in fit.table)
    expected = of_mean * Y.mean() + of_line * least_squares(X[:, 1:], Y, NEW[:, 1:])
    kept = pickle.loads(pickle.dumps(fit.keep_models()))
    assert of_line > 0.9 and kept.predict(features(NEW)) == pytest.approx(expected)


def test_a_nuisance_that_is_shared_does_not_travel_with_each_task():
    fit = fitted(learners.Linear())
    sharing = replace(fit.sample, nuisances=(fit.nuisance,))
    light, heavy = (next(cross_fit(one, fit.nuisance)) for one in (sharing, fit.sample))
    assert len(pickle.dumps(light)) < ROWS < len(pickle.dumps(heavy))


def test_a_hazard_is_predicted_under_every_stratum():
    fit = fitted(learners.PerArm(learners.NelsonAalen()), FOLLOW_UP, TIMES)
    held_out, new = fit.held_out(), fit.keep_models().predict(features(NEW))
    for level in (0, 1):
        others = (STRATUM == level) & (FOLD != FOLD[0])
        assert held_out[level, :, 0] == pytest.approx(nelson_aalen(others), rel=1e-6)
        assert new[level, :, 0] == pytest.approx(nelson_aalen(STRATUM == level))


@needs_forests
def test_an_out_of_bag_forest_can_be_kept():
    kept = fitted(learners.OutOfBag(learners.ForestRegressor(ntree=30))).keep_models()
    assert np.corrcoef(kept.predict(features(NEW)), NEW @ [1, -2])[0, 1] > 0.9
    forest = learners.OutOfBag(learners.SurvivalForest(ntree=30))
    jumps = fitted(forest, FOLLOW_UP, TIMES).keep_models().predict(features(NEW))
    for level in (0, 1):
        assert jumps[level].mean(axis=1) == pytest.approx(nelson_aalen(STRATUM == level), abs=0.05)
