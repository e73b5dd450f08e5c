import numpy as np
import pandas as pd
import pytest
from helpers import X, effects_only, estimate

import lyl_rbridge as lyl
from lyl_rbridge.results.audit import WITH_INFLUENCE


@pytest.fixture(scope="module")
def data():
    people = lyl.simulate("paper", 500, seed=3)
    status = people.status.mask((people.status == 2) & (people.x3 > 0), 3)
    status = status.mask((status == 0) & (people.x4 > 0), 9)
    columns = dict(sex=people.x4 > 0.2, clinic=np.arange(500) % 50, w=1.5 + people.x2)
    return people.assign(status=status, **columns)


def assert_behind_the_plain_se(result, plain, clusters):
    """Gives the tables that had any."""
    tables = [name for name in WITH_INFLUENCE if len(getattr(plain, name))]
    for name in tables:
        influence = result.influence(name).dropna(how="all")
        sums = influence.groupby(clusters).sum(min_count=1)
        se = np.sqrt((sums**2).sum(min_count=1)) / len(influence)
        np.testing.assert_allclose(se, getattr(plain, name).se, atol=1e-10, err_msg=name)
        if name != "effect_curves":  # its residuals are enlarged by their leverage
            np.testing.assert_allclose(influence.mean().fillna(0), 0, atol=1e-8, err_msg=name)
    return tables


@pytest.mark.slow
def test_every_table_has_those_of_its_plain_standard_errors(data):
    options = dict(covariates=X[:2], lost=9, by="sex", along="x1", separable=True, benefit=True)
    options |= dict(cluster="clinic", weights="w", where="x3 > -0.9", intervals="plain")
    result = estimate(data, horizon=[12, 25], population="treated", **options)
    assert assert_behind_the_plain_se(result, result, data.clinic) == WITH_INFLUENCE
    assert result.influence("effects").index.equals(result.scores.index)
    assert result.influence("effects")[0].isna().equals(data.x3 <= -0.9)


@pytest.mark.parametrize("options", [dict(unadjusted=True, by="sex"), dict(covariates=X[:2])])
def test_they_are_the_same_under_guarded_intervals(data, options):
    guarded, plain = (
        estimate(data, censored=[0, 9], cluster="clinic", intervals=one, **options)
        for one in ("guarded", "plain")
    )
    assert "risk_effects" in assert_behind_the_plain_se(guarded, plain, data.clinic)


def test_a_persons_value_is_how_their_weight_moves_the_estimate(data):
    def run(weights):
        return estimate(data.assign(w=weights), censored=[0, 9], unadjusted=True, weights="w")

    person, step = int(np.flatnonzero((data.status == 1) & (data.time < 10))[0]), 1e-4
    before, after = run(1.0), run(1 + step * (data.index == person))
    for table in ("effects", "event_free", "event_free_effects", "risks", "hazard_ratios"):
        slope = (getattr(after, table).estimate - getattr(before, table).estimate) / step
        found = before.influence(table).loc[person] / len(data)
        # The hazard ratio takes its weights as known.
        np.testing.assert_allclose(found, slope, 0.1 if table == "hazard_ratios" else 0.01, 1e-9)


def test_a_table_without_any_says_so(small):
    result = effects_only(small)
    assert result.influence("importance").shape == (len(small), 0)
    pd.testing.assert_series_equal(
        result.influence("effects")[0],
        result.scores[25, "1"] - result.effects.one_step[0],
        check_names=False,
    )
    for table, message in [("rates", "No influence values"), ("efects", "Did you mean 'effects'")]:
        with pytest.raises(lyl.InputError, match=message):
            result.influence(table)
