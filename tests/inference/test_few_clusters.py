"""The jackknife over clusters, and Student's distribution."""

import numpy as np
import pandas as pd
import pytest
from helpers import difference, estimate, needs_forests, prose, warned
from scipy import stats

from lyl_rbridge.inference.clusters import ClusterLeverage, satterthwaite_df
from lyl_rbridge.method.estimates import Estimates


def clinics(sizes, treated, seed=0):
    """No one is censored before the horizon of 25. Without `treated`, each clinic has both arms."""
    rng, clinic = np.random.default_rng(seed), np.repeat(np.arange(len(sizes)), sizes)
    time = rng.exponential(20 * np.exp(rng.normal(0, 0.5, len(sizes)))[clinic])
    arm = clinic < treated if treated else np.arange(len(time)) % 2
    data = pd.DataFrame(rng.normal(size=(len(time), 4)), columns=["x1", "x2", "x3", "x4"])
    columns = dict(time=np.minimum(time, 26), status=1 * (time < 26), A=1 * arm, clinic=clinic)
    return data.assign(**columns, sex=rng.integers(0, 2, len(time)))


def crude(data, **options):
    return estimate(data, unadjusted=True, cluster="clinic", **options)


@pytest.mark.parametrize("treated", [3, 0])
def test_the_variance_is_that_of_leaving_each_cluster_out(treated):
    data = clinics([80, 200, 120, 300, 150, 90, 100], treated)
    lost, result = (25 - data.time).clip(lower=0), crude(data)
    for arm, row in zip((1, 0), result.arms[:2].itertuples(), strict=True):
        own = data.A == arm
        without = [lost[own & (data.clinic != one)].mean() for one in data.clinic[own].unique()]
        squares = np.sum((np.array(without) - lost[own].mean()) ** 2)
        # The guard against few events adds a little.
        se = (
            np.sqrt((1 - 1 / len(without)) * squares)
            * stats.t.ppf(0.975, row.cluster_df)
            / 1.959964
        )
        assert se <= row.se * (1 + 1e-6) and row.se < 1.15 * se


def test_the_jackknifed_terms_are_the_changes_in_a_weighted_mean():
    rng, clusters = np.random.default_rng(1), np.repeat(np.arange(5), [3, 9, 4, 20, 6])
    y, weights = rng.normal(size=42), rng.uniform(1, 3, 42)
    mean = np.average(y, weights=weights)
    terms = (weights * (y - mean) / weights.sum())[None]
    found = ClusterLeverage.of_means(weights[None], clusters).jackknifed(terms)
    without = [np.average(y, weights=weights * (clusters != one)) for one in range(5)]
    assert np.bincount(clusters, found[0]) == pytest.approx(np.sqrt(0.8) * (mean - without))


def test_the_degrees_of_freedom_are_satterthwaites_from_the_whole_matrix():
    rng, clusters = np.random.default_rng(2), np.repeat(np.arange(6), [3, 9, 4, 20, 6, 8])
    in_arms = [(own := rng.random(50) < 0.4), ~own]
    in_clusters, maps = clusters == np.arange(6)[:, None], 0
    for sign, rows in zip((1, -1), in_arms, strict=True):
        mean = rows / rows.sum()
        without = (rows & ~in_clusters) / (rows & ~in_clusters).sum(axis=1, keepdims=True)
        maps = maps + sign * (mean - without)
    covariance = maps @ maps.T
    parts = [ClusterLeverage.of_means(1.0 * rows[None], clusters) for rows in in_arms]
    assert satterthwaite_df(parts) == pytest.approx(
        np.trace(covariance) ** 2 / np.sum(covariance**2)
    )


def test_equal_clusters_give_the_t_test_of_their_means():
    data = clinics([400] * 10, 5)
    means = (25 - data.time).clip(lower=0).groupby(data.clinic).mean()
    expected, found = stats.ttest_ind(means[:5], means[5:]), difference(crude(data))
    assert found.cluster_df == pytest.approx(8)
    assert found.upper - found.lower == pytest.approx(2 * 1.96 * found.se, rel=0.01)
    assert found.p_value == pytest.approx(expected.pvalue, abs=0.02)


def test_a_joint_test_is_hotellings():
    values = np.random.default_rng(3).normal(0.5, 1, (9, 3))
    estimates = Estimates(values.mean(axis=0), np.cov(values.T) / 9, cluster_df=np.full(3, 8.0))
    statistic = 9 * values.mean(axis=0) @ np.linalg.solve(np.cov(values.T), values.mean(axis=0))
    assert estimates.wald_test()[2] == pytest.approx(stats.f.sf(statistic * 6 / (3 * 8), 3, 6))
    assert np.isnan(Estimates(np.ones(3), np.eye(3), cluster_df=np.full(3, 2.0)).wald_test()[2])


def test_every_table_with_intervals_takes_the_clusters_degrees_of_freedom():
    options = dict(cluster="clinic", by="sex", along="x1", benefit=True)
    result = estimate(clinics([40] * 12, 0), **options)
    tables = {
        name: pd.DataFrame(rows)
        for name, rows in result.to_dict().items()
        if rows and isinstance(rows, list) and isinstance(rows[0], dict) and "se" in rows[0]
    }
    assert len(tables) > 20
    for name, table in tables.items():
        varying = table[table.se > 0]
        assert varying.empty or varying.cluster_df.between(1, 22.01).all(), name


@needs_forests
def test_an_arm_in_two_clusters_needs_no_options_and_gets_a_wide_interval():
    data = clinics([30] * 8, 2)
    result = estimate(data, cluster="clinic", learners="auto", folds=None, importance=False)
    found = difference(result)
    assert found.cluster_df < 2 and found.upper - found.lower > 25
    assert result.provenance["settings"]["folds"] == 8 and not warned(result, "clusters")
    assert "8 clusters of clinic" in prose(result)


def test_plain_intervals_keep_the_sandwich_and_say_so():
    data = clinics([50] * 6, 3)
    result, lost = crude(data, intervals="plain"), (25 - data.time).clip(lower=0)
    residuals = (lost - lost.groupby(data.A).transform("mean")).groupby(data.clinic).sum() / 150
    found = difference(result)
    assert found.se == pytest.approx(np.sqrt(np.sum(residuals**2)))
    assert found.upper - found.estimate == pytest.approx(1.959964 * found.se)
    assert warned(result, "only 6 clusters") and warned(result, "only 3 clusters")


def test_more_levels_than_clusters_get_no_joint_test():
    data = clinics([70] * 6, 0)
    result = estimate(data.assign(g=[*"abcdefg"] * 60), covariates="g", cluster="clinic")
    assert result.importance.p_value.isna().all() and result.importance.level_p_value.notna().all()
    assert warned(result, "too few to test") and "nan" not in str(result)
    assert result.plot.importance().get_title("left")


def test_an_export_does_not_count_the_clusters():
    assert crude(clinics([30] * 20, 3), min_count=10).arms.cluster_df.isna().all()
