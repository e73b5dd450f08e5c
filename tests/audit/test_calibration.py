"""Held-out losses and calibration, for single models as for super learners."""

import numpy as np
import pytest
from helpers import X, effects_only, estimate

import lyl_rbridge as lyl


@pytest.mark.slow
def test_single_models_have_the_losses_of_a_super_learners_candidates(small):
    # All fail by the horizon, at a few times, so that both learn from the same follow-up.
    tied = small.assign(time=np.ceil(small.time / 3).clip(upper=8) * 3)
    tied = tied.assign(status=tied.status.mask(tied.time == 24, 1))
    stacks = {
        "causes": ["coxph"],
        "censoring": ["coxph"],
        "treatment": ["glm"],
        "covariates": ["gam"],
    }
    alone, stacked = (
        estimate(tied, horizon=24, covariates=X[:2], nuisance=one) for one in ({}, stacks)
    )
    assert alone.learners.empty
    np.testing.assert_allclose(stacked.losses.loss, stacked.learners.loss, rtol=0.02)
    alone, stacked = alone.losses, stacked.learners
    assert alone.nuisance.tolist() == stacked.nuisance.tolist() and len(alone) == 8
    same = alone.target != "cate"  # which a fold learns from its own models' effects
    np.testing.assert_allclose(alone.loss[same], stacked.loss[same], rtol=1e-3)


@pytest.mark.parametrize("learners", ["cox", "auto"])
def test_the_groups_follow_from_the_predictions(small, learners):
    result = effects_only(small, learners=learners, store_predictions=True)
    found, table = result.predictions(), result.calibration.set_index("target")
    hazards = np.where(small[["A"]] == 1, found.hazards["1", "1"], found.hazards["1", "0"])
    at_exit = hazards[range(len(small)), np.searchsorted(found.times, small.time.clip(upper=25))]
    failed = (small.status == 1) & (small.time <= 25)
    for target, predicted, expected, observed in [
        ("cause:1", hazards[:, -1], at_exit, failed),
        ("treatment", found.raw_propensity["1"], found.raw_propensity["1"], small.A),
    ]:
        rows = table.loc[target]
        groups = np.split(np.argsort(np.array(predicted)), np.cumsum(rows.n)[:-1])
        for column, values in [("predicted", expected), ("estimate", observed)]:
            means = [np.array(values)[group].mean() for group in groups]
            np.testing.assert_allclose(rows[column], means, rtol=1e-6)
    assert len(result.plot.calibration(target=1).get_legend().get_texts()) == 1


@pytest.mark.slow
def test_right_models_are_calibrated_and_a_wrong_one_is_not():
    data = lyl.simulate("paper", 8000, seed=5)
    right = {"1": "x1*A + x2*A + x3", "2": "x1 + x2 + x3 + A", "censoring": "x1"}

    def z(formula):
        table = effects_only(data, formula=formula).calibration
        return ((table.estimate - table.predicted) / table.se).groupby(table.target).std()

    assert z(right).between(0.4, 1.7).all()
    assert z(right | {"1": "I(exp(3 * x1)) + I(exp(3 * x2))"})["cause:1"] > 3


def test_without_held_out_rows_there_is_neither(small):
    result = effects_only(small, folds=1)
    assert result.losses.empty and result.calibration.empty
    with pytest.raises(lyl.InputError, match="held-out rows"):
        result.plot.calibration()
