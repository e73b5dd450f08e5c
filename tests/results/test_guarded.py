"""Intervals and tests on cohorts with few events or an extreme row."""

import json

import numpy as np
import pandas as pd
import pytest
from helpers import COLUMNS, DATA, difference, effects_only, estimate, needs_forests, warned

import lyl_rbridge as lyl

RARE_EXPOSURE = dict(time="days", status="outcome", treatment="exposed", horizon=3650, seed=1)
RARE_EXPOSURE.update(covariates=["age", "sex", "year"], by="sex", cause="all", jobs=1)


@pytest.fixture(scope="module", params=["cox", pytest.param("auto", marks=needs_forests)])
def rare(request):
    return lyl.estimate(DATA / "rare_exposure.csv", **RARE_EXPOSURE, learners=request.param)


def test_a_rare_exposure_with_no_effect_gives_no_discovery(rare):
    p_values = [table.p_value for table in (rare.effects, rare.importance, rare.heterogeneity)]
    p_values += [rare.subgroups.p_value, rare.subgroups.p_equal]
    assert pd.concat(p_values).min() > 0.01


def test_intervals_are_possible_and_agree_with_their_tests(rare):
    assert rare.arms.lower.min() >= 0 and rare.arms.upper.max() <= 3650
    assert (rare.arms.upper - rare.arms.lower).min() > 1
    for table in (rare.effects, rare.subgroups.dropna(subset="estimate")):
        null = table.contrast == "ratio" if "contrast" in table else 0
        excluded = (table.lower > null) | (table.upper < null)
        assert list(excluded) == list(table.p_value < 0.05)


def test_an_arm_without_events_gets_the_upper_limit_of_a_count():
    """Thirty of 300 controls die at once, and none of 40 treated."""
    died = np.arange(340) < 30
    data = pd.DataFrame(dict(time=np.where(died, 0, 9), status=died * 1, A=np.arange(340) >= 300))
    guarded, plain = (
        estimate(data, horizon=5, unadjusted=True, intervals=one) for one in ("guarded", "plain")
    )
    assert guarded.arms.upper[0] == pytest.approx(5 * (1 - 0.025 ** (1 / 40)), rel=0.1)
    assert plain.arms.upper[0] == 0 and difference(plain).p_value < 1e-6
    assert difference(guarded).p_value > 0.02
    for table in ("arms", "effects"):
        assert getattr(guarded, table).estimate.equals(getattr(plain, table).estimate)
    assert plain.arms.se[0] == 0 and guarded.arms.se[0] > guarded.arms.upper[0] / 3


@pytest.mark.slow
def test_a_ratio_with_no_upper_limit_says_so(small, tmp_path):
    rare = small.copy()
    events = small[(small.status == 1) & (small.time < 20)]
    rare.loc[[events[events.A == 0].index[0], *events[events.A == 1].index[:3]], "status"] = 3
    result = estimate(rare, unadjusted=True, horizon=[22, 25], out=tmp_path)
    ratio = result.effects.query("cause == '3' and contrast == 'ratio'").iloc[-1]
    assert ratio.lower < 1 and ratio.upper == ratio.band_upper == np.inf
    assert json.loads(result.to_json())["effects"][ratio.name]["upper"] is None
    assert "or more" in result.to_text(verbose=True)
    assert "or more" in (tmp_path / "report.html").read_text()


@pytest.mark.parametrize("learners", ["cox", pytest.param("auto", marks=needs_forests)])
def test_a_typing_error_is_named_and_is_no_discovery(learners):
    options = dict(COLUMNS, treatment="a", covariates=["age", "sex", "lab"], horizon=1000)
    result = lyl.estimate(DATA / "outlier.csv", **options, learners=learners, seed=3, jobs=1)
    lab = result.importance.set_index("covariate").loc["lab"]
    assert min(lab.p_value, result.heterogeneity.p_value[0]) > 0.1 and lab.lower < 0 < lab.upper
    assert warned(result, "In 'lab', the value 999 in line 9", "dominates its importance")
    assert "too few rows to say" in str(result)
    assert ":" in [line.get_linestyle() for line in result.plot.importance().lines]
    assert not warned(result, "In 'age'")


def test_a_value_that_is_odd_only_beside_the_others_is_named(small):
    weight = 70 + 20 * small.x1 + 4 * small.x4
    data = small.assign(x4=weight.mask(small.index == small.x1.idxmax(), 45))
    assert warned(estimate(data), "In 'x4', the value 45", "given the other covariates")


def test_the_row_that_is_named_is_the_users_own(small):
    data = small.set_axis([f"p{i}" for i in small.index])
    data.loc["p3", "x1"], data.loc["p7", "x4"] = np.nan, 80
    result = effects_only(data, missing="drop", min_probability=0.2)
    assert warned(result, "In 'x4', the value 80 in row p7")


def test_a_subject_whose_weight_carries_an_effect_is_named(reference):
    data = reference.assign(site=(reference.index < 150) * 1)
    data.loc[data.site == 1, "A"] = 0
    data.loc[17, ["A", "status", "time"]] = [1, 1, 0.5]
    result = effects_only(data, covariates=["x1", "site"])
    assert warned(result, "One subject, in row 17", "'1' (", "Their 'A' is '1'")


@pytest.mark.slow
def test_the_methods_paragraph_names_the_intervals(small, tmp_path):
    for intervals in ("guarded", "plain"):
        estimate(small, unadjusted=True, intervals=intervals, out=tmp_path)
        assert ("MOVER" in (tmp_path / "report.html").read_text()) == (intervals == "guarded")
