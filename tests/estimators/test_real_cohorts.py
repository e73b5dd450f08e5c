"""The default learners where causes or exposures are rare, or confounders many."""

import pytest
from helpers import difference, effects_only, needs_forests, warned

import lyl_rbridge as lyl
from lyl_rbridge.tables.readers.statistical import survival_table


@needs_forests
@pytest.mark.slow
def test_splitting_death_in_flchain_barely_moves_the_total():
    data = survival_table("flchain")
    options = dict(time="futime", status="status", treatment="mgus", horizon=3650, seed=1, jobs=1)
    options.update(covariates=["age", "sex", "sample.yr"], importance=False)
    whole, split = (
        lyl.estimate(data.assign(status=status), **options)
        for status in (data.death, data.death + (data.chapter == "Injury and Poisoning"))
    )
    total = difference(whole, None)
    assert total.estimate == pytest.approx(-95, abs=0.5 * 82)
    assert difference(split, None).estimate == pytest.approx(total.estimate, abs=0.3 * total.se)
    offered = split.learners.query("nuisance.str.contains('2')", engine="python").learner
    assert "ShrunkCox()" in set(offered)
    assert not offered.str.contains("interactions|flexible|splines").any()


def test_a_candidate_that_diverges_gets_no_weight(small):
    data = small.assign(status=small.status.mask((small.status == 2) & (small.A == 1), 1))
    result = effects_only(data, nuisance={"2": ["coxph", "shrunk"]})
    assert list(result.learners.query("nuisance.str.contains('2')", engine="python").weight) == [
        0,
        1,
    ]
    assert warned(result, "CoxPH() was left out of the super learner", "diverged")
    assert warned(effects_only(data, nuisance={"2": ["coxph"]}), "every candidate diverged")
