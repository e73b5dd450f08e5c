"""The cross-fitter on its own, against least squares and counts made by hand."""

import pickle
from dataclasses import replace

import numpy as np
import pytest

from lyl_rbridge import learners
from lyl_rbridge.crossfit.sample import Nuisance, Sample, Strata
from lyl_rbridge.crossfit.super_learner import cross_fit
from lyl_rbridge.crossfit.workers.runner import Runner
from lyl_rbridge.features import Column, Features

ROWS, FOLDS = 600, 3
RNG = np.random.default_rng(0)
X = RNG.normal(size=(ROWS, 2))
Y = X @ [1, -2] + RNG.normal(size=ROWS)
STRATUM, FOLD = RNG.integers(0, 2, ROWS), np.arange(ROWS) % FOLDS
TIMES = np.arange(1.0, 5)
FOLLOW_UP = np.column_stack([RNG.geometric(0.15 + 0.25 * STRATUM), RNG.random(ROWS) < 0.8]) * 1.0


def features(x):
    return Features(x, (Column("a"), Column("b")))


def fitted(learner, outcome=Y, times=None, only_fold=None, **more):
    strata = Strata(Column("stratum", is_treatment=True), STRATUM, 2)
    sample = Sample(features(X), strata, FOLD, ("1", "2", "3"), only_fold=only_fold)
    kind = "mean" if times is None else "hazard"
    among, seeds = np.ones(ROWS, bool), [1] * FOLDS
    nuisance = Nuisance("y", learner, kind, outcome, among, 1, seeds, True, times, **more)
    return Runner().carry_out(cross_fit(sample, nuisance), "", sample)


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


def test_a_blend_has_the_super_learners_weights():
    fit = fitted(learners.Stack([learners.Linear(terms="none"), learners.Linear()]), left_out=(0,))
    (of_mean, of_line), own = (row["weight"] for row in fit.table), FOLD == 0
    expected = of_mean * Y[~own].mean() + of_line * least_squares(X[~own, 1:], Y[~own], X[own, 1:])
    assert of_line > 0.9 and fit.held_out()[own] == pytest.approx(expected)


@pytest.mark.parametrize("only_fold", [None, 1])
def test_a_fitted_nuisance_is_a_plain_value(only_fold):
    fit = pickle.loads(pickle.dumps(fitted(learners.Linear(), only_fold=only_fold)))
    own = np.flatnonzero(FOLD == 1)
    assert fit.held_out(own) == pytest.approx(least_squares(X[FOLD != 1], Y[FOLD != 1], X[own]))


def test_a_nuisance_that_is_shared_does_not_travel_with_each_task():
    fit = fitted(learners.Linear())
    sharing = replace(fit.sample, nuisances=(fit.nuisance,))
    light, heavy = (next(cross_fit(one, fit.nuisance)) for one in (sharing, fit.sample))
    assert len(pickle.dumps(light)) < ROWS < len(pickle.dumps(heavy))


def test_a_hazard_is_predicted_under_every_stratum():
    fit = fitted(learners.PerArm(learners.NelsonAalen()), FOLLOW_UP, TIMES)
    for level in (0, 1):
        others = (STRATUM == level) & (FOLD != FOLD[0])
        assert fit.held_out()[level, :, 0] == pytest.approx(nelson_aalen(others), rel=1e-6)
