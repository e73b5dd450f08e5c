"""Causes that are made of diagnosis codes."""

import numpy as np
import pytest
from helpers import doubted, estimate, numbers, warned

import lyl_rbridge as lyl
from lyl_rbridge.cohort.codes import CodeBook
from lyl_rbridge.tables.labels import Labels

LEVELS = ["I20", "I21", "I214", "i21.9", "I25.1 Atherosclerosis", "I639", "J189", "C7A", "Injury"]
LEVELS += ["410", "410.9", "4149", "415", "41", "2", "10", "2.5"]
BOOK = CodeBook(Labels(np.arange(len(LEVELS)), tuple(LEVELS)))


@pytest.mark.parametrize(
    "pattern, expected",
    [
        ("I21", ["I21"]),
        ("I21.4", ["I214"]),
        ("I219", ["i21.9"]),
        ("I251", ["I25.1 Atherosclerosis"]),
        ("I21*", ["I21", "I214", "i21.9"]),
        ("I21.*", ["I21", "I214", "i21.9"]),
        ("I6*", ["I639"]),
        ("inj*", ["Injury"]),
        ("I00-I99", LEVELS[:6]),
        ("I00 \u2013 J99", LEVELS[:7]),
        ("I20-21", LEVELS[:4]),
        ("I21.0-I21.4", ["I214"]),
        ("C00-D48", ["C7A"]),
        ("410-414", ["410", "410.9", "4149"]),
        ("1-5", ["2", "2.5"]),
        ("5-41", ["41", "10"]),
    ],
)
def test_what_a_pattern_takes(pattern, expected):
    assert BOOK.match([pattern]).taken == set(expected)


@pytest.mark.parametrize("pattern", ["I99-I00", "5-1", "414-410"])
def test_a_range_must_run_upwards(pattern):
    with pytest.raises(lyl.InputError, match="no range"):
        BOOK.match([pattern])


def merged(small, cvd, codes=("I21", "I214", "I21.9", "I63", "I639")):
    causes = np.where(small.status == 1, np.resize(codes, len(small)), "J189")
    data = small.assign(status=np.where(small.status == 0, "alive", causes))
    return estimate(data, unadjusted=True, merge_causes={"cvd": cvd, "other": "*"})


@pytest.mark.parametrize(
    "cvd", ["I00-I99", ["I21*", "I63*"], ["I21", "I21.0", "I21.4", "I219", "I60-I69", "I70*"]]
)
def test_prefixes_ranges_and_code_lists_equal_a_recoded_column(small, cvd):
    result = merged(small, cvd)
    assert list(numbers(result)) == list(numbers(estimate(small, unadjusted=True)))
    assert not warned(result, "does not include")
    assert warned(result, "'I21.0', 'I70*', which no one has") == ("I70*" in cvd)


def test_longer_codes_are_not_left_out_in_silence(small):
    assert doubted(
        lambda: merged(small, ["I21", "I63"]), "not include 'I21.9', 'I214', 'I639'", "I21*"
    )
    with pytest.raises(lyl.InputError, match=r"not include 'I214'.*write I21\*"):
        merged(small, "I21", codes=["I214"])


def test_a_range_says_when_it_takes_numbers_for_icd9_codes(small):
    assert doubted(
        lambda: merged(small, "410-414", codes=["4109", "412"]), "takes '4109', as a range of ICD-9"
    )


def test_a_level_that_looks_like_a_range_means_only_itself(small):
    assert merged(small, "1-2", codes=["1-2", "2"]).arms.equals(
        merged(small, "a", codes=["a", "b"]).arms
    )
