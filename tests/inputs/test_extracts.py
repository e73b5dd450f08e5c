"""Two cohorts in the forms that exports take. The expected values are from `survfit`."""

import pandas as pd
import pytest
from helpers import DATA, doubted, prose, warned

import lyl_rbridge as lyl

pytestmark = pytest.mark.needs("haven")

CLEAN = dict(time="days", status="outcome", treatment="drug", horizon=1500, unadjusted=True)
CLEAN_LOST = [190.514, 248.014, 139.426, 175.000]
BY_DATES = dict(time=None, start="index_date", end="exit_date")
BASE = dict(time="time", status="status", treatment="a", horizon=1000, unadjusted=True)
ADJUSTED = dict(unadjusted=False, learners="cox", folds=2, importance=False, seed=1, jobs=1)


def run(name, defaults, **options):
    return lyl.estimate(DATA / "extracts" / name, **{**defaults, **options})


@pytest.mark.parametrize(
    "name, options",
    [
        ("clean.csv", dict(id="id")),
        ("labelled_status.dta", dict(censored=0)),
        ("blank_cause.csv", dict(censored="")),
        ("real.xls", {}),
        ("real.xls", BY_DATES),
        ("spss.sav", BY_DATES),
        ("workspace.RData", BY_DATES),
        ("clean.zip", {}),
        ("v5.xpt", dict(time=None, start="indexdt", end="exitdt")),
        ("sas_datetime20.csv", BY_DATES),
        ("pandas_utc.csv", BY_DATES),
        ("redcap_notes.csv", {}),
        ("r_table_rownames.txt", {}),
        ("footnote.xlsx", {}),
        ("footnote.xlsx", BY_DATES),
    ],
)
def test_the_clean_result(name, options):
    result = run(name, CLEAN, **options)
    assert list(result.arms.estimate[:4]) == pytest.approx(CLEAN_LOST, abs=5e-4)
    assert (
        len(result.warnings) == warned(result, "last rows are notes") == (name == "footnote.xlsx")
    )


@pytest.mark.parametrize(
    "name, options, message",
    [
        ("blank_cause.csv", CLEAN, "`censored=''`"),
        ("blank_cause.csv", dict(CLEAN, missing="drop"), "`censored=''`"),
        ("stata_dot_a_status.csv", CLEAN, "missing: 10 in 'outcome'"),
        ("open_end_9999.csv", CLEAN | BY_DATES, "'9999-12-31'.*on which follow-up ended"),
        (
            "open_end_9999.csv",
            dict(CLEAN | BY_DATES, na_values="9999-12-31", missing="drop"),
            "Every censored",
        ),
        ("half_converted.xlsx", CLEAN | BY_DATES, "Excel .* swapped their day and month"),
        ("censoring_flag.csv", dict(BASE, status="censored"), "--censored"),
        (
            "dates_and_months.csv",
            dict(BASE | ADJUSTED, covariates=["months"]),
            "restates the follow-up",
        ),
        ("episodes.csv", dict(BASE, time="tstop", id="id"), "1,074 rows hold 400 people"),
        ("code_999.csv", dict(BASE | ADJUSTED, covariates=["age"], na_values=[999]), "16 in 'age'"),
    ],
)
def test_refused(name, options, message):
    with pytest.raises(lyl.InputError, match=message):
        run(name, options)


def test_codes_that_share_a_label_stay_two_levels():
    result, clean = (
        run(name, CLEAN | ADJUSTED, covariates=["region"], censored=censored)
        for name, censored in [("dup_labels.dta", "No"), ("clean.csv", "alive")]
    )
    assert [row["level"] for row in result.diagnostics["balance"]] == [
        "North",
        "South (2)",
        "South (3)",
    ]
    assert result.arms.equals(clean.arms)


def test_a_top_coded_age_is_a_number():
    capped = pd.read_csv(DATA / "extracts" / "clean.csv").eval(
        "age = age.clip(0, 85)", engine="python"
    )
    result = run("age_topcoded.dta", CLEAN | ADJUSTED, covariates=["age"])
    assert result.arms.equals(lyl.estimate(capped, **CLEAN | ADJUSTED, covariates=["age"]).arms)
    assert not result.warnings


def test_a_flag_for_the_censored_once_it_is_explained():
    result = run("censoring_flag.csv", BASE, status="censored", censored=True)
    assert list(result.arms.estimate[:2]) == pytest.approx([358.821, 411.005], abs=5e-4)


def test_days_become_months():
    options = dict(time=None, start="entry", end="exit", time_unit="months", horizon=1000 / 30.4375)
    result = run("dates_and_months.csv", BASE, **options)
    assert list(30.4375 * result.arms.estimate[:2]) == pytest.approx([183.576, 243.891], abs=5e-4)
    assert "A month is 30.4375 days" in prose(result)


def test_episodes_in_clusters_are_noticed():
    assert doubted(
        lambda: run("episodes.csv", BASE, time="tstop", cluster="id"), "one person's episodes"
    )


def test_an_arm_that_has_wholly_failed():
    result = run("extinct_arm.csv", BASE)
    assert list(result.arms.estimate[:2]) == pytest.approx([184.000, 506.872], abs=5e-4)
    assert not result.warnings
