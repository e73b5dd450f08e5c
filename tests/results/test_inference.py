import numpy as np
import pandas as pd
import pytest
from helpers import difference, effects_only, estimate, needs_forests, small_forests, warned
from scipy import stats

from lyl_rbridge.estimators import scheduler

INTERVAL = ["estimate", "se", "lower", "upper"]


@pytest.mark.parametrize(
    "options", [{}, dict(unadjusted=True), pytest.param(small_forests(), marks=needs_forests)]
)
@pytest.mark.slow
def test_each_horizon_equals_its_own_run(small, options):
    several = estimate(small, horizon=[25, 12, 18], **options)
    for horizon in (12, 25):
        alone = estimate(small, horizon=horizon, **options)
        for name in ("arms", "effects", "importance"):
            table = getattr(several, name)
            found = table[table.horizon == horizon][INTERVAL]
            np.testing.assert_allclose(found, getattr(alone, name)[INTERVAL], atol=1e-9)
    rows = several.effects.query("contrast == 'difference'")
    assert ((rows.band_lower < rows.lower) & (rows.upper < rows.band_upper)).all()


def test_plain_bands_lie_between_pointwise_and_bonferroni(small):
    result = effects_only(small, horizon=[25, 12, 18], intervals="plain")
    bands = result.effects.query("contrast == 'difference'")
    multiplier = (bands.band_upper - bands.estimate) / bands.se
    assert multiplier.between(2, stats.norm.isf(0.025 / 3)).all()


@needs_forests
@pytest.mark.slow
def test_forests_on_a_shared_grid_agree_within_their_noise(reference):
    several, alone = (effects_only(reference, learners="rf-oob", horizon=h) for h in ([15, 30], 15))
    assert several.effects.estimate[0] == pytest.approx(
        alone.effects.estimate[0], abs=0.4 * alone.effects.se[0]
    )


def test_the_horizon_splits_exactly(small):
    result = effects_only(small)
    lost = result.arms.dropna(subset="cause").groupby("arm").estimate.sum()
    assert list(lost + result.event_free.set_index("arm").estimate) == pytest.approx([25, 25])


def test_plain_ratio_on_the_log_scale(small):
    result = estimate(small, unadjusted=True, intervals="plain")
    treated, control = (result.arms.iloc[row] for row in (0, 1))
    ratio = result.effects.query("contrast == 'ratio'").iloc[0]
    log_se = np.hypot(treated.se / treated.estimate, control.se / control.estimate)
    expected = (
        treated.estimate / control.estimate * np.exp(np.array([0, -1, 1]) * 1.959964 * log_se)
    )
    assert [ratio.estimate, ratio.lower, ratio.upper] == pytest.approx(expected)


def test_importance_for_all_causes_with_adjusted_tests(reference):
    result = estimate(
        reference, cause="all", importance=True, nuisance={"cate": "glm", "covariates": "glm"}
    )
    assert list(result.heterogeneity.cause) == ["1", "2"] and list(result.heterogeneity.df) == [
        4,
        4,
    ]
    for _, table in result.importance.groupby("cause"):
        assert table.p_value.is_monotonic_increasing and table.p_adjusted.is_monotonic_increasing
        assert table.p_adjusted.between(table.p_value, 4 * table.p_value).all()
        np.testing.assert_allclose(table.gamma / table.chi, table.estimate)
    assert result.heterogeneity.p_value[0] < 1e-6


def test_subgroups_are_means_of_the_scores(small):
    data = small.assign(side=np.where(small.x1 > 0, "high", "low"))
    result = effects_only(data, by="side", intervals="plain")
    scores = result.scores[25, "1"].groupby(data.side)
    table = result.subgroups.query("cause == '1'")
    errors = scores.std(ddof=0) / np.sqrt(scores.size())
    np.testing.assert_allclose(table[["estimate", "se"]], np.column_stack([scores.mean(), errors]))
    z = scores.mean().diff().iloc[1] / np.hypot(*errors)
    assert table.p_equal.iloc[0] == pytest.approx(2 * stats.norm.sf(abs(z)))
    assert not warned(result, "subgroups")


def test_a_subgroup_without_both_arms_gets_no_effect(small):
    result = effects_only(
        small.assign(g=np.where((small.A == 1) & (small.x1 > 0.8), "one", "both")), by="g"
    )
    assert list(result.subgroups.estimate.isna()[:2]) == [False, True] and warned(
        result, "'one' got no effect"
    )


@pytest.mark.parametrize("intervals", ["plain", "guarded"])
def test_copies_within_clusters_add_no_information(small, intervals):
    small["family"], small["fold"] = small.index, small.index % 3
    options = dict(fold_column="fold", nuisance={"cate": "glm", "covariates": "glm"}, grid=1000)
    once = estimate(small, **options, intervals=intervals)
    thrice = estimate(pd.concat([small] * 3), cluster="family", **options, intervals=intervals)
    for name in ("effects", "importance"):
        found, expected = (getattr(one, name) for one in (thrice, once))
        if intervals == "plain":
            np.testing.assert_allclose(found[INTERVAL], expected[INTERVAL], atol=1e-5)
        else:  # the jackknife takes the place of the score test
            np.testing.assert_allclose(found.se, expected.se, rtol=0.05)


@needs_forests
def test_clusters_work_out_of_bag(small):
    result = estimate(small.assign(clinic=small.index % 23), cluster="clinic", learners="auto")
    assert result.effects.cluster_df.max() < 46 and np.isfinite(result.importance.se).all()


def paper_score(scores, arm):
    plug_in, martingale = scores["time lost plug_in"], scores["time lost martingale"]
    propensity = np.where(arm == 1, *scores["propensity"][::-1])
    control, treated = plug_in[0, 0] + martingale[0, 0] / propensity
    return treated - control


def test_repeats_are_combined_by_the_median(small, monkeypatch):
    splits, solve = [], scheduler._fold_by_fold
    monkeypatch.setattr(
        scheduler, "_fold_by_fold", lambda *a: splits.append(solve(*a)) or splits[-1]
    )
    combined = difference(effects_only(small, repeats=3, intervals="plain"))
    scores = np.array([paper_score(one.arrays, small.A) for one in splits[:-1]])  # less the crude
    means = scores.mean(axis=1)
    variance = np.median(scores.var(axis=1) / len(small) + (means - np.median(means)) ** 2)
    assert len(set(means)) == 3
    assert [combined.estimate, combined.se] == pytest.approx([np.median(means), np.sqrt(variance)])
