"""Good events, whose time is gained."""

import numpy as np
import pandas as pd
import pytest
from helpers import difference, effects_only, prose, run_lyl

import lyl_rbridge as lyl

OPTIONS = dict(covariates="x1", time_unit="days", benefit=True)


@pytest.fixture(scope="module")
def ward():
    """The drug speeds recovery for 93% of patients, and does nothing else."""
    rng, n = np.random.default_rng(0), 1500
    x, arm = rng.normal(size=n), rng.integers(0, 2, n)
    rates = [0.005 + 0 * x, 0.06 * np.exp(arm * (0.6 + 0.4 * x)), 0.01 + 0 * x, 0.005 + 0 * x]
    times = rng.exponential(size=(4, n)) / rates
    status = np.array(["censored", "recovery", "death", "stroke"])[times.argmin(axis=0)]
    return pd.DataFrame(dict(time=times.min(axis=0), status=status, A=arm, x1=x, sex=arm[::-1]))


@pytest.fixture(scope="module")
def desired(ward):
    return effects_only(ward, **OPTIONS, desired="recovery", by="sex", along="x1")


def test_the_rule_treats_those_who_recover_sooner(desired):
    rules = desired.benefit_rules.fillna({"cause": "net"}).query("against == 'none'")
    rules = rules.set_index("cause")
    assert rules.share_treated[["net", "recovery"]].min() > 0.85
    net = difference(desired, "recovery").estimate - difference(desired, None).estimate
    assert rules.estimate["net"] == pytest.approx(net, abs=2 * rules.se["net"])
    groups = desired.benefit_groups.query("cause == 'recovery'")
    assert groups.predicted.is_monotonic_decreasing and groups.estimate.iloc[0] > 5
    assert desired.benefit_tests.set_index("cause").p_value["recovery"] < 0.01


def test_time_gained_is_never_added_to_time_lost(ward, desired):
    for table, key in dict(arms="arm", risks="arm", subgroups="level", rates="arm").items():
        rows = getattr(desired, table).fillna({"cause": "total"})
        wide = rows.pivot(index=key, columns="cause", values="estimate")
        assert list(wide.total) == pytest.approx(wide.death + wide.stroke)
    usual = effects_only(ward, covariates="x1", by="sex")
    assert desired.event_free.equals(usual.event_free)
    assert difference(desired, "recovery").equals(difference(usual, "recovery"))


@pytest.mark.slow
def test_the_words_and_figures_say_gained(desired, tmp_path):
    assert prose(desired).startswith("Within 25 days, subjects gain on average")
    assert "fewer to all harmful causes" in prose(desired) and "recovery (gained)" in prose(desired)
    desired.write(tmp_path)
    pages = [one.read_text() for one in tmp_path.iterdir() if one.suffix in (".html", ".svg")]
    assert not any("lost to recovery" in one for one in [*pages, desired.to_text(verbose=True)])
    assert "days gained" in desired.plot.curves().get_legend().get_texts()[0].get_text()
    assert lyl.load(tmp_path).to_dict()["format"] == 4
    pd.DataFrame({"x1": [1.0]}).to_csv(tmp_path / "new.csv", index=False)
    done = run_lyl("predict", tmp_path, tmp_path / "new.csv")
    assert done.returncode == 0, done.stderr
    row = dict(zip(*(line.split(",") for line in done.stdout.splitlines()), strict=True))
    parts = [float(row[f"{one}:25"]) for one in ("death", "stroke", "recovery", "net lost")]
    assert parts[0] + parts[1] - parts[2] == pytest.approx(parts[3], abs=1e-4)


def test_without_it_the_advice_first_says_that_every_event_is_harmful(ward):
    text = effects_only(ward, **OPTIONS).to_text()
    paragraphs = [" ".join(one.split()) for one in text.split("\n\n")]
    (advice,) = (one for one in paragraphs if "rank people" in one and "Qini" not in one)
    assert advice.startswith("Every event is taken as harmful")


@pytest.mark.parametrize("others", ["death", "censored"])
def test_one_harmful_cause_or_none_has_no_total_in_the_text(ward, others):
    data = ward.assign(status=ward.status.replace({"stroke": others, "death": others}))
    result = effects_only(data, **OPTIONS, desired="recovery")
    assert "harmful causes" not in prose(result) and "In all" not in prose(result)
    assert result.benefit_rules.share_treated.iloc[-1] > 0.5


def test_a_total_of_rare_harms_is_not_exported(ward):
    is_kept = (ward.status == "recovery") | (ward.index < 12)
    data = ward.assign(status=ward.status.where(is_kept, "censored"))
    result = effects_only(data, covariates="x1", desired="recovery", min_count=10, by="sex")
    for name in ("arms", "risks", "effects", "curves", "rates", "subgroups", "crude_risks"):
        table = getattr(result, name)
        assert table[table.cause.isna()].estimate.isna().all() and table.estimate.notna().any()
    assert "hidden" in prose(result)


def test_a_desired_cause_must_be_one(ward):
    with pytest.raises(lyl.InputError, match="recovery"):
        effects_only(ward, covariates="x1", desired="recovered")


def test_a_total_whose_parts_are_exported_is_too(ward):
    result = effects_only(ward, covariates="x1", desired="recovery", min_count=5)
    assert difference(result, None).estimate < 0 and "is hidden" not in prose(result)


def test_a_desired_cause_too_rare_to_name_is_refused(ward):
    data = ward.assign(status=ward.status.mask(ward.index < 2, "transplant"))
    with pytest.raises(lyl.InputError, match="A desired cause has fewer than 5"):
        effects_only(data, covariates="x1", desired="transplant", min_count=5)
