"""Flags that are "Y" or blank, and the remedies offered for missing values."""

import json

import numpy as np
import pandas as pd
import pytest
from helpers import FLAGS, difference, effects_only, numbers, prose, warned

import lyl_rbridge as lyl
from lyl_rbridge.cli import main
from lyl_rbridge.core.options.specs import Reading
from lyl_rbridge.tables.readers.dispatch import read_table

WITH_FLAG = dict(covariates=["x2", "ill"])


def flagged(data, tick, share=0.7):
    is_ticked = data.x1 < data.x1.quantile(share)
    return data.assign(ill=pd.Series([tick] * len(data)).where(is_ticked), truth=1 * is_ticked)


@pytest.mark.parametrize("missing", ["error", "impute", "impute-or-drop"])
@pytest.mark.parametrize(
    "tick, share", [("Y", 0.97), (1, 0.7), (True, 0.7), ("No", 0.7), ("ILL", 0.7), ("E11", 0.2)]
)
def test_a_flag_is_refused_and_never_told_to_be_imputed(small, missing, tick, share):
    with pytest.raises(lyl.InputError, match=r"as a flag does.*`blank_means={'ill': ") as raised:
        effects_only(flagged(small, tick, share), **WITH_FLAG, missing=missing)
    assert "imput" not in str(raised.value)


def test_dropping_a_flags_blanks_is_doubted(small):
    result = effects_only(flagged(small, "Y"), **WITH_FLAG, missing="drop", accept="only_value")
    assert warned(result, "--blank-means ill=N") and not warned(result, "imput")


@pytest.mark.parametrize(
    "tick, blank, dtype",
    [
        ("Y", "N", None),
        ("Y", "N", "category"),
        (1, 0, None),
        (1, "0", "Int64"),
        (True, False, None),
        (True, "false", "boolean"),
        (1, 0, "category"),
        ("Y", "N", "string"),
    ],
)
def test_blanks_that_are_explained_give_the_full_columns_result(small, tick, blank, dtype):
    data = flagged(small, tick)
    data = data.astype({"ill": dtype}) if dtype else data
    given = data.copy()
    result = effects_only(data, **WITH_FLAG, blank_means={"ill": blank})
    assert numbers(result) == pytest.approx(numbers(effects_only(data, covariates=["x2", "truth"])))
    assert f"A blank was taken as {blank} in ill." in prose(result)
    pd.testing.assert_frame_equal(data, given)


def test_a_treatment_that_is_y_or_blank_at_the_prompt(small, tmp_path, capsys):
    small.assign(A=np.where(small.A == 1, "Y", "")).to_csv(path := tmp_path / "d.csv")
    command = ["estimate", str(path), *FLAGS, "--unadjusted", "--json"]
    assert main(command) == 2 and "--blank-means A=N" in " ".join(capsys.readouterr().err.split())
    assert main([*command, "--blank-means", "A=N"]) == 0
    found = json.loads(capsys.readouterr().out)["effects"][0]["estimate"]
    assert found == pytest.approx(difference(effects_only(small, unadjusted=True)).estimate)


def test_only_empty_cells_are_filled_where_others_are_spelt_missing(small):
    data = flagged(small, "Y").fillna("")
    data.loc[:2, "ill"] = None
    with pytest.raises(lyl.InputError, match="missing: 3 in 'ill'"):
        effects_only(data, **WITH_FLAG, blank_means={"ill": "N"})


def test_blank_means_is_never_ignored(small):
    assert warned(effects_only(small, blank_means={"x1": 0}), "'x1', which has no blank")
    with pytest.raises(lyl.InputError, match="no covariate, subgroup or treatment"):
        effects_only(small, blank_means={"status": 0})
    with pytest.raises(lyl.InputError, match="gives no value"):
        effects_only(small, blank_means={"x1": None})


def test_only_what_can_be_imputed_is_told_to_be(small):
    data = small.assign(w=np.where(small.index == 3, np.nan, 1))
    with pytest.raises(lyl.InputError, match=r"1 in 'w'.*`missing='drop'`") as raised:
        effects_only(data, weights="w")
    assert "imput" not in str(raised.value)
    assert not warned(effects_only(data, weights="w", missing="drop"), "imput")
    with pytest.raises(lyl.InputError, match="`missing='impute-or-drop'`"):
        effects_only(data.assign(x1=data.x1.mask(data.index == 7)), weights="w")


@pytest.mark.parametrize("blank", ["file", "frame"])
def test_a_code_for_unknown_is_not_filled_in_with_the_blanks(small, tmp_path, blank):
    data = small.assign(pills=np.resize([np.nan, np.nan, 1, 2, 3, 999], len(small)))
    data.to_csv(path := tmp_path / "d.csv", index=False)
    options = dict(covariates=["pills"], blank_means={"pills": 0}, na_values="pills=999", folds=2)
    result = effects_only(
        path if blank == "file" else data, **options, missing="drop", benefit=True
    )
    assert result.provenance["rows"]["dropped_for_missing"] == len(small) // 6
    predicted = result.predict(data.head(6)).iloc[:, 0]
    assert predicted.isna().tolist() == [False] * 5 + [True]


def test_a_code_for_unknown_follows_its_row_when_rows_are_taken(small):
    data = small.assign(pills=np.resize([np.nan, 999, 1], len(small)))
    table = read_table(data, Reading(columns=("pills",), na_values=("pills=999",)))
    assert table.take(np.array([1, 2, 0])).blanks("pills").tolist() == [False, False, True]
