"""Which levels mean censored, and which causes the others make."""

import json
import shlex

import numpy as np
import pandas as pd
import pytest
from helpers import FLAGS, doubted, estimate, numbers, prose, warned

import lyl_rbridge as lyl
from lyl_rbridge.cli import main

WORDS = {0: "alive", 1: "cancer", 2: "cvd"}


def unadjusted(data, **options):
    return estimate(data, unadjusted=True, **options)


def same(result, expected):
    return list(numbers(result)) == list(numbers(expected))


@pytest.mark.parametrize("blank", [None, np.nan, "", " "])
@pytest.mark.parametrize("censored", ["", None, [None]])
def test_a_blank_can_mean_censored(small, blank, censored):
    data = small.assign(status=small.status.map({**WORDS, 0: blank}))
    result = unadjusted(data, censored=censored)
    assert same(result, unadjusted(small)) and "status = (blank)" in prose(result)
    assert "censored=('',)" in result.provenance["command"]


def test_none_leaves_an_evident_level_censored_and_a_gap_missing(small):
    assert same(unadjusted(small, censored=None), unadjusted(small))
    with pytest.raises(lyl.InputError, match="missing: 1 in 'status'"):
        unadjusted(small.assign(status=small.status.mask(small.index == 3)), censored=None)


def test_beside_empty_cells_a_spelt_missing_value_is_no_blank(small, tmp_path):
    status = small.status.map({**WORDS, 0: ""}).mask(small.index == 3, "NA")
    small.assign(status=status).to_csv(tmp_path / "d.csv")
    with pytest.raises(lyl.InputError, match="missing: 1 in 'status'"):
        unadjusted(tmp_path / "d.csv", censored="")


@pytest.mark.parametrize("missing", ["error", "drop"])
@pytest.mark.parametrize(
    "column, options, message",
    [
        ("status", {}, "`censored=''`"),
        ("status", dict(censored="none"), "`censored=''`"),
        ("time", {}, "Every censored subject"),
    ],
)
def test_the_censored_are_never_all_dropped(small, missing, column, options, message):
    data = small.assign(**{column: small[column].mask(small.status == 0)})
    with pytest.raises(lyl.InputError, match=message) as refusal:
        unadjusted(data, missing=missing, **options)
    assert "drop" not in str(refusal.value)


def test_a_level_that_the_column_lacks_must_be_declared(small):
    events = small[small.status > 0]
    words = events.assign(status=events.status.map(WORDS))
    for lacking in (0, "alive", ""):
        with pytest.raises(lyl.InputError, match="`censored` is"):
            unadjusted(words, censored=lacking)
    declared = words.astype({"status": pd.CategoricalDtype(WORDS.values())})
    expected = unadjusted(events, censored=0)
    assert same(unadjusted(declared, censored="alive"), expected)
    assert same(unadjusted(words, censored="none"), expected)


@pytest.mark.parametrize("name", ["censored", "CNSR", "is_alive", "os.cens", "Survived"])
@pytest.mark.parametrize("levels", [(0, 1), (False, True), ("no", "yes"), (1, 2)])
def test_a_flag_for_the_censored_must_be_explained(small, name, levels):
    data = small.assign(**{name: np.array(levels)[(small.status == 0) * 1]})
    with pytest.raises(lyl.InputError, match="mark the censored"):
        unadjusted(data, status=name)
    expected = unadjusted(small.assign(status=small.status > 0))
    assert same(unadjusted(data, status=name, censored=levels[1]), expected)


@pytest.mark.parametrize("name", ["CNSR", "os_cnsr", "Censored", "censor_code"])
@pytest.mark.parametrize("levels", [(0, 1, 2), ("no", "closed", "left"), ("none", "a", "b")])
def test_several_codes_for_censoring_must_be_explained(small, name, levels):
    data = small.assign(**{name: np.array(levels)[(small.status == 0) * (1 + small.index % 2)]})
    with pytest.raises(lyl.InputError, match=r"mark the censored.*once for each"):
        unadjusted(data, status=name)
    result = unadjusted(data, status=name, censored=levels[1:])
    assert same(result, unadjusted(small.assign(status=small.status > 0)))
    assert not warned(result, "taken as a cause")


def test_a_code_for_censoring_that_is_left_out_is_doubted(small):
    data = small.assign(CNSR=(small.status == 0) * (1 + small.index % 2))
    assert doubted(lambda: unadjusted(data, status="CNSR", censored=1), "'2' was taken as a cause")
    with pytest.raises(lyl.InputError, match="once for each"):
        unadjusted(data, status="CNSR", censored="1,2")


@pytest.mark.parametrize("name", ["cens", "survival_status", "alive"])
def test_causes_under_a_name_that_may_go_either_way_are_read_as_usual(small, name):
    data = small.assign(**{name: small.status})
    result = unadjusted(data, status=name, accept="status_may_be_reversed")
    assert same(result, unadjusted(small))
    assert bool(result.provenance["accepted"]) == (name == "alive")


@pytest.mark.parametrize(
    "word", ["Living", "LTFU", "0:LIVING", "Lost", "loss to follow-up", "Moved away", "drop-out"]
)
def test_a_cause_that_sounds_like_censoring_is_doubted(small, word):
    data = small.assign(status=small.status.map({**WORDS, 2: word}))
    assert doubted(lambda: unadjusted(data), f"{word!r} was taken as a cause", "--censored")
    assert not warned(unadjusted(data, censored=["alive", word]), "taken as a cause")


def test_levels_that_speak_for_themselves_need_no_explaining(small):
    data = small.assign(survival=np.where(small.status == 0, "alive", "dead"))
    assert unadjusted(data, status="survival").provenance["causes"] == ["dead"]


@pytest.mark.parametrize("text, doubted", [("alvie", True), ("cancer.", True), ("injury", False)])
def test_a_rare_level_that_looks_mistyped_is_doubted(small, text, doubted):
    result = unadjusted(small.assign(status=small.status.map(WORDS).mask(small.index == 3, text)))
    assert warned(result, f"{text!r} was taken as a cause of its own") == doubted


def test_an_empty_status_is_refused(small):
    with pytest.raises(lyl.InputError, match="'status' is empty"):
        unadjusted(small.assign(status=None), censored="")


@pytest.fixture
def coded(small):
    """Cause 1 as three diagnoses, and cause 2 as sixty."""
    cancer, other = (
        np.resize(["C50", "C34", "C, nos"], len(small)),
        small.groupby("status").cumcount(),
    )
    status = np.where(small.status == 1, cancer, "B" + (other % 60).astype(str))
    return small.assign(status=np.where(small.status == 0, "alive", status))


def test_merged_causes_equal_a_recoded_column(small, coded, tmp_path, capsys):
    coded.to_csv(tmp_path / "d.csv")
    merges = ["--merge-causes", "other=*", "--merge-causes", "cancer=C50,c34,`C, nos`"]
    arguments = ["estimate", str(tmp_path / "d.csv"), *FLAGS, "--unadjusted", *merges]
    for _ in range(2):
        assert main([*arguments, "--json"]) == 0
        document = json.loads(capsys.readouterr().out)
        assert document["provenance"]["causes"] == ["cancer", "other"]
        assert [row["estimate"] for row in document["arms"]] == list(
            unadjusted(small).arms.estimate
        )
        arguments = shlex.split(document["provenance"]["command"])[1:]


def test_a_renamed_cause_answers_to_both_names(small):
    options = dict(merge_causes={"death": 2}, nuisance={"cate": "glm", "covariates": "glm"})
    result = estimate(small, **options, cause=2, formula={"2": "x1"})
    assert same(result, estimate(small, **options, cause="death", formula={"death": "x1"}))
    assert result.provenance["causes"] == ["1", "death"] and "death is 2" in prose(result)
    assert warned(unadjusted(small, merge_causes={"both": [1, 2], "other": "*"}), "no one has")


@pytest.mark.parametrize(
    "merges, message",
    [
        ({"a": [1, 3]}, "for 'a' is '3', which 'status' does not hold"),
        ({"a": 1, "b": [1, 2]}, "in both 'a' and 'b'"),
        ({"a": "*", "b": "*"}, "in both 'a' and 'b'"),
        ({"a": [0, 1]}, "lists '0', which means censored"),
        ({"0": 1}, "makes '0', which means censored"),
        ({"1": 2}, "a cause already"),
        ([1, 2], "must be a dict"),
    ],
)
def test_merges_that_make_no_sense(small, merges, message):
    with pytest.raises(lyl.InputError, match=message):
        unadjusted(small, merge_causes=merges)
