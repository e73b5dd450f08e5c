"""Agreement with an independent prototype, with `survfit`, and with quadrature."""

import numpy as np
import pandas as pd
import pytest
from helpers import (
    DATA,
    PAPER_FORMULAS,
    difference,
    estimate,
    needs_forests,
    survfit,
    tied_cohort,
    warned,
)

import lyl_rbridge as lyl

COR = dict(horizon=30, formula=PAPER_FORMULAS, folds=1)
CORCF = dict(horizon=30, formula=PAPER_FORMULAS, fold_column="fold")


@pytest.mark.parametrize(
    "options, estimates, errors",
    [
        (COR, [-9.2461, 5.7879, 2.4307, 0.4039, 0.4274], [0.4973, 0.8106, 0.7993, 0.8909, 0.8336]),
        (CORCF, [-9.2377, 5.7312, 2.4252, 0.4188, 0.4246], [0.502, 0.8059, 0.8068, 0.8957, 0.837]),
    ],
)
@pytest.mark.slow
def test_cox_rows(reference, options, estimates, errors):
    result = estimate(reference, **options)
    table = pd.concat([result.effects.head(1), result.importance.sort_values("covariate")])
    assert list(table.estimate) == pytest.approx(estimates, abs=0.02)
    assert list(table.se) == pytest.approx(errors, abs=0.02)
    assert result.warnings == []


@pytest.mark.parametrize(
    "file, options, cause, expected",
    [
        ("paper_n1000.csv", CORCF, "2", [3.4557, 0.4314]),
        ("paper_n1000_tied.csv", COR, "1", [-8.3696, 0.4700]),
        ("paper_n1000_tied.csv", CORCF, "1", [-8.3582, 0.4744]),
    ],
)
def test_second_cause_and_tied_times(file, options, cause, expected):
    row = difference(estimate(DATA / file, importance=False, **options), cause)
    assert [row.estimate, row.se] == pytest.approx(expected, abs=0.02)


# Three seeds gave the prototype -9.17 to -9.21 (0.298), and -9.52 to -9.61 (0.58 to 0.59).
# Each margin is twice such a range, about its middle.
@needs_forests
@pytest.mark.parametrize(
    "folds, middle, margin, se, se_margin",
    [
        (dict(folds=1), -9.19, 0.08, 0.298, 0.01),
        (dict(fold_column="fold"), -9.565, 0.18, 0.585, 0.02),
    ],
)
@pytest.mark.slow
def test_forest_rows(reference, folds, middle, margin, se, se_margin):
    options = dict(learners="rf", intervals="plain", importance=False, jobs=2)
    result = estimate(reference, horizon=30, **options, **folds)
    assert difference(result).estimate == pytest.approx(middle, abs=margin)
    assert difference(result).se == pytest.approx(se, abs=se_margin)
    assert warned(result, "With 1 fold") if "folds" in folds else result.warnings == []


def test_mgus2_equals_survfit():
    result = lyl.estimate(example="mgus2", unadjusted=True, intervals="plain")
    arms = result.arms.set_index(["cause", "arm"])
    expected = {
        ("progression", "female"): [15.879403, 2.090775],
        ("progression", "male"): [12.776322, 1.700884],
        ("death", "female"): [105.877302, 3.664509],
        ("death", "male"): [123.123530, 3.390585],
    }
    for key, values in expected.items():
        assert [arms.estimate[key], arms.se[key]] == pytest.approx(values, abs=1e-6)


def test_colon_equals_survfit():
    result = lyl.estimate(example="colon", unadjusted=True)
    expected = [489.668675, 725.854043, 34.434253, 27.617554]
    assert list(result.arms.estimate[:4]) == pytest.approx(expected, abs=1e-6)
    assert result.provenance["n"] == 619
    assert result.provenance["rows"]["in_other_arms"] == 310


def test_unadjusted_is_aalen_johansen_with_jackknife_errors():
    """Identity 2, with three causes and every kind of tie."""
    data = tied_cohort()
    arms = estimate(data, unadjusted=True, horizon=8.5, intervals="plain").arms.dropna(
        subset="cause"
    )
    found = arms.sort_values(["arm", "cause"])[["estimate", "se"]]
    np.testing.assert_allclose(found, survfit(data, "auc", [8.5]), atol=1e-6)


@pytest.mark.parametrize(
    "horizon, cause, expected",
    [
        (30, "1", [2.629721, 12.245424, -9.615702, 4.949075, 3.136942, 0.736305, 0]),
        (30, "2", [5.282855, 1.224542, 4.058312, -3.145211, -2.763205, -0.570086, 0]),
        (20, "1", [0.974211, 5.347504, -4.373293, 2.968256, 2.293945, 0.492146, 0]),
        (10, "1", [0.144611, 0.969570, -0.824959, 0.734084, 0.634846, 0.135955, 0]),
    ],
)
def test_true_values(horizon, cause, expected):
    assert list(lyl.true_values("paper", horizon).loc[cause]) == pytest.approx(expected, abs=1e-6)
