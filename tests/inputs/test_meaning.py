"""Columns and rows that are not what they would be taken for."""

import numpy as np
import pandas as pd
import pytest
from helpers import COLUMNS, X, doubted, estimate, warned

import lyl_rbridge as lyl
from lyl_rbridge.cohort.build import build_cohort
from lyl_rbridge.core.notes import gather_notes
from lyl_rbridge.core.options.settings import Settings


def doubts(data, **options):
    """The warnings from reading `data`, with nothing fitted."""
    options = {**COLUMNS, "horizon": 25, "covariates": X, **options}
    with gather_notes() as notes:
        build_cohort(data, Settings.from_options(options).cohort)
    return " ".join(map(str, notes))


RESTATED = {
    "months": ("follow-up", lambda d: (d.time / 30.4).round(3)),
    "log": ("follow-up", lambda d: -np.log(d.time)),
    "whole decades": ("follow-up", lambda d: d.time // 10),
    "long survivor": ("follow-up", lambda d: d.time > 18),
    "bands": (
        "follow-up",
        lambda d: np.array(["short", "middling", "long"])[np.digitize(d.time, [9, 20])],
    ),
    "died": ("status", lambda d: (d.status > 0) * 1),
    "died, mistyped once": ("status", lambda d: (d.status > 0) ^ (d.index == 5)),
    "one cause": ("status", lambda d: np.where(d.status == 2, "yes", "no")),
    "finer cause": (
        "status",
        lambda d: np.where(d.status > 0, np.resize(list("abc"), len(d)), "-"),
    ),
    "died by the horizon": ("status", lambda d: (d.status > 0) & (d.time <= 25)),
}


@pytest.mark.parametrize("name", RESTATED)
def test_a_column_that_restates_the_outcome_is_refused(reference, name):
    what, derive = RESTATED[name]
    data = reference.assign(derived=derive(reference))
    with pytest.raises(lyl.InputError, match=f"'derived' restates the {what}.*the covariates"):
        doubts(data, covariates=[*X, "derived"])
    if data.derived.nunique() < 20:
        with pytest.raises(lyl.InputError, match=f"'derived' restates the {what}.*--by"):
            doubts(data, by="derived")


def test_columns_that_restate_it_together_or_nearly(reference):
    data = reference.assign(age=60 + 9 * reference.x1, noisy=reference.time + 4 * reference.x4)
    data["age_at_exit"] = (data.age + data.time).round(1)
    with pytest.raises(
        lyl.InputError, match="Together, 'age', 'age_at_exit' restate the follow-up"
    ):
        doubts(data, covariates=["age", "x2", "age_at_exit"])
    assert "'noisy' follows the length of follow-up closely" in doubts(data, covariates=["noisy"])


def register(seed, n=4000):
    """Whole days, few kinds of people, rare events, and censoring that the day of entry decides."""
    rng = np.random.default_rng(seed)
    entry, sex, arm = rng.integers(0, 3000, n), rng.integers(0, 2, n), rng.integers(0, 2, n)
    event, end = np.ceil(rng.exponential(30_000 / (1 + 4 * sex * arm))), 3100 - entry
    columns = dict(time=np.minimum(event, end), status=(event <= end) * 1, A=arm)
    return pd.DataFrame(dict(columns, entry=entry, year=entry // 365, sex=sex, id=np.arange(n)))


@pytest.mark.parametrize("seed", range(10))
def test_an_ordinary_register_raises_no_doubt(seed):
    data = register(seed)
    for covariates in (["entry", "sex"], ["year", "sex"], ["sex"]):
        assert not doubts(data, covariates=covariates, by="year", horizon=910)
    assert not doubts(data.assign(family=data.id // 2), covariates=["sex"], cluster="family")


@pytest.mark.parametrize("name", ["colon", "mgus2", "rotterdam"])
def test_the_examples_raise_no_doubt(name):
    assert not warned(lyl.estimate(example=name, unadjusted=True), "repeat")


@pytest.mark.parametrize(
    "options", [dict(covariates=["entry"]), dict(covariates=None, unadjusted=True)]
)
def test_repeated_rows_are_noticed_and_with_an_id_refused(options):
    data = register(0)
    twice = pd.concat([data, data[:2000]])
    assert "Rows repeat" in doubts(twice.drop(columns="id"), **options)
    with pytest.raises(
        lyl.InputError, match="6,000 rows hold 4,000 people, and '0' is in rows 0, 0"
    ):
        doubts(twice, **options, id="id")
    with pytest.raises(lyl.InputError, match="'id' repeats"):
        doubts(pd.concat([data, data[:1].assign(time=np.nan)]), **options, id="id", missing="drop")
    assert not doubts(twice, **options, cluster="id")
    assert "'id'" not in doubts(data, **options, id="id", na_values=999, missing="drop")


def test_an_id_has_no_other_role(reference):
    with pytest.raises(lyl.InputError, match="another role"):
        doubts(reference, id="x1")


def test_episodes_with_their_own_lengths_are_noticed(reference):
    person = reference.assign(id=reference.index)
    first = person.assign(time=0.7 * person.time, status=0)
    episodes = pd.concat([first, person.assign(time=0.3 * person.time)]).sort_values(
        "id", kind="stable"
    )
    assert "one person's episodes" in doubts(episodes, cluster="id")


def test_a_horizon_past_an_arm_that_has_wholly_failed(small):
    ended = (small.A == 0) & (small.time >= 20)
    data = small.assign(time=small.time.mask(ended, 20), status=small.status.mask(ended, 2))
    crude = estimate(data, horizon=[20, 30], unadjusted=True).event_free.query("arm == '0'")
    assert list(crude.estimate) == pytest.approx([crude.estimate.iloc[0]] * 2)
    result = estimate(data, horizon=[20, 30], importance=False)
    early, late = result.event_free.query("arm == '0'").itertuples()
    assert abs(late.estimate - early.estimate) < early.se / 2 and not warned(result, "past the")
    data.loc[data[ended].index[0], "status"] = 0
    with pytest.raises(lyl.InputError, match="past the longest follow-up in the arm '0', 20"):
        estimate(data, horizon=30)


def test_an_arm_that_only_its_last_subject_ends_is_doubted(small):
    ended = (small.A == 0) & (small.time >= 15)
    data = small.assign(time=small.time.mask(ended, 15), status=small.status.mask(ended, 0))
    data.loc[data[ended].index[0], ["time", "status"]] = [16, 1]
    assert doubted(lambda: estimate(data, unadjusted=True), "on the evidence of its last 1 alone")


@pytest.mark.parametrize("options", [dict(unadjusted=True), dict(folds=10)])
@pytest.mark.parametrize("count", [2, 3, 5])
def test_a_handful_of_clusters_gives_no_p_value(small, options, count):
    with pytest.raises(lyl.InputError, match=f"only {count} clusters.*numbered within strata"):
        estimate(small.assign(unit=small.index % count), cluster="unit", **options)


def test_plain_intervals_warn_of_few_clusters_in_all_or_in_one_arm(small):
    options = dict(cluster="unit", unadjusted=True, intervals="plain")
    result = estimate(small.assign(unit=small.index % 8), **options)
    assert warned(result, "only 8 clusters", "within strata")
    unit = np.where(small.A == 1, small.index % 3, small.index + 3)
    assert warned(estimate(small.assign(unit=unit), **options), "'1' lies in only 3 clusters")


def with_endpoints(data, count):
    parts = [
        data.assign(time=data.time / (k + 1), status=np.roll(data.status, k), USUBJID=data.index)
        for k in range(count)
    ]
    return pd.concat(parts, ignore_index=True)


@pytest.mark.parametrize("count", [2, 3, 6])
def test_stacked_endpoints_are_noticed_by_their_covariates(small, count):
    data = with_endpoints(small, count).drop(columns="USUBJID").sample(frac=0.95, random_state=1)
    assert doubted(lambda: estimate(data, horizon=10), f"in sets of {count}", "--id")


@pytest.mark.parametrize("write", [None, "to_csv", "to_excel", "to_stata"])
def test_stacked_endpoints_are_noticed_by_an_identifier_that_was_not_named(small, tmp_path, write):
    source = data = with_endpoints(small, 2)
    if write:
        getattr(data, write)(source := tmp_path / "d.xlsx")
    assert doubted(
        lambda: estimate(source, unadjusted=True), "'USUBJID'", "240 of 480 rows", "--id"
    )
    assert doubted(lambda: estimate(source, unadjusted=True, cluster="USUBJID"), "endpoints")


def test_neither_missing_identifiers_nor_matched_controls_are_repeated_people(reference):
    identifiers = [str(row) if row % 3 else ["", "NA"][row % 2] for row in reference.index]
    assert not doubts(reference.assign(id=identifiers))
    exposed = reference[:250].assign(A=1)
    controls = reference[250:].assign(A=0, **{x: np.tile(exposed[x], 3) for x in X})
    assert not doubts(pd.concat([exposed, controls]))


@pytest.mark.parametrize("ages", [3, 40, 200, 1000])
def test_covariates_that_are_alike_by_chance_raise_no_doubt(reference, ages):
    for seed in range(20):
        age = np.random.default_rng(seed).integers(0, ages, len(reference))
        assert not doubts(reference.assign(age=age), covariates=["age"])


def test_a_placeholder_is_missing_or_comes_with_that_remedy(small, tmp_path):
    sex, gaps = pd.Series(np.where(small.x1 > 0, "F", "M")), small.index % 8 == 0
    data = small.assign(sex=sex, age=small.x2.astype(object))
    data.loc[gaps, ["sex", "age"]] = "[Not Available]"
    data.to_csv(path := tmp_path / "d.tsv", sep="\t")
    with pytest.raises(lyl.InputError, match=r"missing: 30 in 'age'.*30 in 'sex'"):
        doubts(path, covariates=["age", "sex"])
    for word in ("[Not Available]", "not reported", "Unknown"):
        data.loc[gaps, ["sex", "age"]] = word
        assert "list it in --na-values" in doubts(data, covariates=["sex"])
        assert not doubts(data, covariates=["sex"], na_values="")
    for role in (dict(covariates=["age"]), dict(time="age"), dict(weights="age")):
        with pytest.raises(lyl.InputError, match="list them in --na-values"):
            doubts(data, **role)
