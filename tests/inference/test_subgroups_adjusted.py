"""An effect within a subgroup is not confounded by the subgroup itself."""

import numpy as np
import pandas as pd
import pytest
from helpers import effects_only, estimate, needs_forests, prose

import lyl_rbridge as lyl


@pytest.fixture(scope="module")
def smokers():
    """They are treated more, fail sooner and drop out sooner. The treatment does nothing."""
    rng, n = np.random.default_rng(0), 1500
    smoker = rng.integers(0, 2, n)
    times = rng.exponential([[60], [50], [90]], (3, n)) / np.exp(smoker * np.c_[[1, 1.3, 0]])
    columns = dict(time=np.ceil(times.min(axis=0)), status=times.argmin(axis=0), smoker=smoker)
    arm = rng.binomial(1, 0.2 + 0.6 * smoker)
    return pd.DataFrame(dict(columns, A=arm, age=rng.normal(size=n), w=rng.integers(1, 4, n) / 3))


def test_a_column_of_subgroups_is_a_covariate(smokers):
    left_out = effects_only(smokers, covariates="age", by="smoker")
    listed = effects_only(smokers, covariates=["age", "smoker"], by="smoker")
    assert list(left_out.subgroups.estimate) == pytest.approx(listed.subgroups.estimate)
    assert left_out.subgroups.p_value.min() > 0.01 > left_out.crude_effects.p_value[0]
    assert left_out.provenance["settings"]["covariates"] == ["age", "smoker"]


def test_bands_of_a_covariate_add_no_other(smokers):
    result = estimate(smokers.assign(old=smokers.age > 0.3), covariates="age", by="old")
    assert list(result.importance.covariate) == ["age"]


@pytest.mark.parametrize("options", [{}, dict(weights="w", horizon=[10, 25])])
def test_unadjusted_subgroups_are_their_own_aalen_johansen_estimates(smokers, options):
    options = options | dict(intervals="plain")
    result = estimate(smokers, unadjusted=True, by="smoker", **options)
    for level, rows in smokers.groupby("smoker"):
        alone = estimate(rows, unadjusted=True, **options)
        for table, own in [("subgroup_arms", alone.arms), ("risk_subgroup_arms", alone.risks)]:
            found = getattr(result, table).query(f"level == '{level}'")
            assert list(found.estimate) == pytest.approx(own.estimate)
            assert list(found.se) == pytest.approx(own.se)
    assert result.effects.equals(estimate(smokers, unadjusted=True, **options).effects)


def test_the_smd_takes_the_sampling_weights_throughout(smokers):
    weighted = smokers.assign(w=np.where(smokers.smoker, 0.5, 15.5))
    result = effects_only(weighted, covariates="smoker", weights="w")
    shares = result.baseline.query("level == '1'").share.to_numpy()
    expected = (shares[0] - shares[1]) / np.sqrt(np.mean(shares * (1 - shares)))
    assert result.diagnostics["balance"][0]["before"] == pytest.approx(expected)


def test_formulas_gain_the_column(smokers):
    data, options = smokers.rename(columns={"smoker": "a `smoker`"}), dict(covariates="age")
    formulas = {"causes": "age + A", "treatment": "age", "censoring": "age + A"}
    found = effects_only(data, **options, by="a `smoker`", formula=formulas)
    expected = effects_only(smokers, **options, by="smoker")
    assert list(found.subgroups.estimate) == pytest.approx(expected.subgroups.estimate)


@pytest.mark.parametrize("many", [0, pytest.param(20, marks=needs_forests)])
@pytest.mark.slow
def test_strata_leave_importance_as_it_was(reference, many):
    noise = pd.DataFrame(np.random.default_rng(0).normal(size=(len(reference), many)))
    data = reference.join(noise.add_prefix("z")).assign(sex=reference.index % 2)
    data["stratum"] = 2 * data.sex + (data.x1 > 0)
    options = dict(
        covariates=["x1", "sex", *data.filter(like="z")], learners="auto" if many else "cox"
    )
    found, expected = (
        estimate(data, **options, by=by).importance.set_index("covariate") for by in ("stratum", ())
    )
    assert set(found.index) == set(expected.index) and found.identified.all()
    assert found.chi[expected.index].tolist() == pytest.approx(expected.chi)


def test_clusters_are_no_subgroups(smokers):
    with pytest.raises(lyl.InputError, match="one cluster gives no interval"):
        estimate(
            smokers.assign(site=smokers.index % 9), covariates="age", cluster="site", by="site"
        )


def test_a_variant_without_a_covariate_does_not_adjust_for_it_through_its_subgroups(
    smokers, tmp_path
):
    smokers.to_csv(tmp_path / "cohort.csv")
    (tmp_path / "study.toml").write_text(
        """data = "cohort.csv"
        time = "time"
        status = "status"
        treatment = "A"
        horizon = 25
        covariates = ["age", "smoker"]
        by = "smoker"
        learners = "cox"
        importance = false
        jobs = 1
        [[analysis]]
        name = "age alone"
        covariates = ["age"]
        """
    )
    study = lyl.run(tmp_path / "study.toml").analyses
    assert study["age alone"].effects.p_value[0] < 0.01 < study["main"].effects.p_value[0]


def test_subgroups_too_small_for_an_estimate_share_a_level(smokers):
    data = smokers.assign(
        site=np.where(smokers.index < 120, smokers.index // 3 + 2, smokers.smoker)
    )
    result = effects_only(data, covariates="age", by="site", benefit=True)
    levels = result.baseline.query("covariate == 'site'").level
    assert set(levels) == {"0", "1", "(small subgroups)"}
    assert "The model does not use site" in prose(result)
    assert result.predict(data[["age"]]).notna().all(axis=None)
