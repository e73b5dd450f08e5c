"""R stops short of an infinite coefficient, often without a warning."""

import numpy as np
import pandas as pd
import pytest
from helpers import X, effects_only, warned

from lyl_rbridge.core.notes import gather_notes
from lyl_rbridge.learners import GAMClassifier, Logistic

LEARNERS = [Logistic(), Logistic("x + site"), GAMClassifier(), GAMClassifier("s(x) + site")]


def has_diverged(learner, data, y):
    with gather_notes() as notes:
        learner.fit(data, y)
    return any(one.kind == "diverged" for one in notes)


@pytest.mark.parametrize("learner", LEARNERS, ids=repr)
@pytest.mark.parametrize("rare", ["a", "z"], ids=["reference", "other"])
@pytest.mark.parametrize("outcome", [0, 1])
def test_a_level_with_one_class_diverges_and_one_exception_mends_it(learner, rare, outcome):
    rng = np.random.default_rng(0)
    data = pd.DataFrame({"x": rng.normal(size=400), "site": [rare] * 12 + ["m"] * 388})
    y = np.append([outcome] * 12, rng.integers(0, 2, 388))
    assert has_diverged(learner, data, y)
    y[0] = 1 - outcome
    assert not has_diverged(learner, data, y)


@pytest.mark.parametrize("learner", [Logistic(), GAMClassifier()], ids=repr)
def test_strong_effects_and_repeated_columns_are_no_separation(learner):
    rng = np.random.default_rng(0)
    data = pd.DataFrame({"x": rng.normal(size=1000), "flag": rng.integers(0, 2, 1000)})
    y = rng.logistic(size=1000) < 4 * data.x + data.flag
    assert not has_diverged(learner, data.assign(twin=data.flag, x=data.x + 2010), y)


def test_the_straight_part_of_a_smooth_can_run_off():
    x = np.append(np.linspace(1, 2, 20), np.zeros(200))
    y = np.append(np.ones(20), np.arange(200) % 2)
    assert has_diverged(GAMClassifier("s(x, k = 4)"), pd.DataFrame({"x": x}), y)


def test_a_separated_candidate_gets_no_weight(small):
    data = small.assign(clinic=1 * ((small.A == 1) & (small.index < 20)))
    options = dict(covariates=[*X, "clinic"], nuisance={"treatment": ["glm", "shrunk"]})
    result = effects_only(data, **options)
    assert warned(result, "Logistic() was left out of the super learner", "separate")
    assert result.learners.set_index("learner").weight["Logistic()"] == 0
