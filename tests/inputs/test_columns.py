import numpy as np
import pandas as pd
import pytest
from helpers import difference, doubted, effects_only, estimate, numbers, prose, warned

import lyl_rbridge as lyl
from lyl_rbridge.core.limits import LIMITS
from lyl_rbridge.tables.table import Table

WORDS = {0: "Censored", 1: "a relapse", 2: "death"}


def unadjusted(data, **options):
    return estimate(data, unadjusted=True, **options)


@pytest.mark.parametrize(
    "recode, treated, censored",
    [
        (lambda d: d.assign(A=d.A == 1, status=d.status.map(WORDS)), "True", "Censored"),
        (lambda d: d.assign(A=d.A.map({0: "placebo", 1: "drug"}).astype("string")), "drug", "0"),
        (lambda d: d.assign(A=d.A.map({0: "No", 1: "Yes"}).astype("category")), "Yes", "0"),
        (lambda d: d.astype({"A": "boolean", "status": "Int8", "time": "Float64"}), "True", "0"),
        (lambda d: d.astype({"A": float, "status": "category"}), "1", "0"),
        (lambda d: d.astype(str), "1", "0"),
    ],
)
def test_roles_of_any_type_are_found_and_reported(small, recode, treated, censored):
    result = unadjusted(recode(small))
    assert list(numbers(result)) == list(numbers(unadjusted(small)))
    assert f"Treated: A = {treated} " in prose(result)
    assert f"Censored: status = {censored}." in prose(result)


def test_roles_that_cannot_be_known_are_asked_for(small):
    for arms in ({0: 1, 1: 2}, {0: "old", 1: "new"}):
        with pytest.raises(lyl.InputError, match="`treated`"):
            unadjusted(small.assign(A=small.A.map(arms)))
    lettered = small.assign(status=small.status.map({0: "c", 1: "a", 2: "b"}))
    with pytest.raises(lyl.InputError, match="`censored`"):
        unadjusted(lettered)
    assert list(numbers(unadjusted(lettered, censored="c"))) == list(numbers(unadjusted(small)))
    assert doubted(
        lambda: unadjusted(small.assign(status=small.status + 1)), "no one was taken as censored"
    )


def test_several_levels_can_mean_censored(small):
    status = small.status.map(WORDS).mask((small.status == 0) & (small.x1 > 0), "emigrated")
    assert doubted(
        lambda: unadjusted(small.assign(status=status)), "'emigrated' was taken as a cause"
    )
    result = unadjusted(small.assign(status=status), censored=["censored", "emigrated"])
    assert list(numbers(result)) == list(numbers(unadjusted(small)))


def test_a_pair_of_several_arms(small):
    data = small.assign(A=small.A.where(small.index >= 40, 2), x1=small.x1.where(small.index >= 5))
    with pytest.raises(lyl.InputError, match="3 arms"):
        effects_only(data, treated=1)
    result = effects_only(data, treated=1, control=0)
    assert list(numbers(result)) == list(numbers(effects_only(small[40:])))
    assert "Left out: 40 rows in other arms" in prose(result)


def test_any_name_level_and_index(small):
    data = small.assign(x4=np.where(small.x4 > 0, "NA", "system('x')"))
    expected = estimate(data, formula={"1": "x1*A + ns(x2, df=2) + x3 + x4"})
    names = dict(x1="F10-19", x2="IV+IX+X", x3="time", x4="if", time="opfølgning (år)", A="x1")
    renamed = data.rename(columns=names).set_index([["same"] * len(data), data.index // 2])
    result = estimate(
        renamed,
        time="opfølgning (år)",
        treatment="x1",
        covariates=["F10-19", "IV+IX+X", "time", "if"],
        formula={"1": "`F10-19`*x1 + ns(`IV+IX+X`, df=2) + time + `if`"},
    )
    assert list(numbers(result)) == list(numbers(expected))
    assert result.cate.index.equals(renamed.index)


def test_dropped_rows_are_reported_and_keep_their_place(small):
    data = small.assign(x2=small.x2.astype("Float64").mask(small.index.isin([4, 9])))
    with pytest.raises(lyl.InputError, match=r"2 in 'x2'; see rows 4, 9.*`missing='drop'`"):
        effects_only(data)
    result = effects_only(data, missing="drop")
    assert warned(result, "2 of 240 rows were dropped", "'x2'")
    assert list(result.cate.index[result.cate.isna().any(axis=1)]) == [4, 9]
    assert difference(result).estimate == difference(effects_only(small.drop([4, 9]))).estimate


def test_levels_that_differ_in_case(small):
    def levels(*spellings):
        result = effects_only(small.assign(x4=np.resize(spellings, len(small))))
        found = [row["level"] for row in result.diagnostics["balance"][3:]]
        return found, warned(result, "letter case")

    assert levels("Male", "Male", "MALE ", "Female") == (["Male"], True)
    assert levels("AA", "Aa", "aa") == (["AA", "Aa", "aa"], False)
    assert levels("0", "1", "2+") == (["0", "1", "2+"], False)


def spoil(column, value, rows=(7,)):
    return lambda d: d.assign(**{column: d[column].astype(object).mask(d.index.isin(rows), value)})


@pytest.mark.parametrize(
    "change, options, message",
    [
        (spoil("time", -2.0), {}, "negative in row 7: -2"),
        (spoil("time", np.inf), {}, "infinite in row 7"),
        (spoil("x1", np.inf), {}, "'x1' is infinite in row 7"),
        (spoil("x1", "unknown", (3, 8)), {}, "has 'unknown' in rows 3, 8"),
        (lambda d: d.assign(x1=[f"P{i}" for i in d.index]), {}, "identifier"),
        (lambda d: d.assign(patient_id=d.index * 7), dict(covariates=["patient_id"]), "identifier"),
        (lambda d: d.assign(A=1), {}, "only one arm, '1'"),
        (lambda d: d.assign(status=0), {}, "Events are needed"),
        (
            lambda d: d,
            dict(horizon=500),
            "horizon 500 is past the longest follow-up in the arm '0'",
        ),
        (lambda d: d, dict(horizon=-1), "positive number"),
        (lambda d: d, dict(folds=200), "too few for 200 folds"),
        (lambda d: d, dict(status="staus"), "no column 'staus'. Did you mean 'status'"),
        (lambda d: d, dict(covariates=["x1", "time"]), "'time' is given twice"),
        (lambda d: d, dict(status="x1", covariates=["x2"]), "limit of 50 causes"),
        (lambda d: d, dict(covariates=range(9000)), "limit of 5,000 covariates"),
        (lambda d: d, dict(censored=9), "`censored` is '9'"),
        (lambda d: d, dict(by="status"), "known before treatment"),
        (lambda d: d.assign(f=d.A), dict(fold_column="f"), "lies in one fold"),
        (
            lambda d: d.assign(f=d.index % 2, c=d.index // 4),
            dict(fold_column="f", cluster="c"),
            "60 clusters",
        ),
    ],
)
def test_refused_before_any_fitting(small, monkeypatch, change, options, message):
    monkeypatch.delattr("lyl_rbridge.analysis.pipeline.cross_fitted_scores")
    with pytest.raises(lyl.InputError, match=message):
        estimate(change(small), **options)


def test_limits_on_rows_and_levels(small, tmp_path, monkeypatch):
    small.to_csv(tmp_path / "d.csv")
    monkeypatch.setitem(LIMITS, "levels", 20)
    with pytest.raises(lyl.InputError, match="limit of 20 levels"):
        estimate(small.assign(x1=small.index % 30), categorical="x1")
    monkeypatch.setitem(LIMITS, "rows", 100)
    with pytest.raises(lyl.InputError, match="limit of 100 rows"):
        estimate(tmp_path / "d.csv")


def test_too_many_rows_are_refused_before_they_are_parsed(small, tmp_path, monkeypatch):
    (tmp_path / "d.csv").write_text(small.to_csv().replace("\n", "\n\n", 2))
    monkeypatch.setitem(LIMITS, "rows", 100)
    monkeypatch.delattr("pandas.read_csv")
    with pytest.raises(lyl.InputError, match="limit of 100 rows"):
        estimate(tmp_path / "d.csv")


def test_running_out_of_memory_names_the_stage_and_its_remedies(small, tmp_path, monkeypatch):
    (greedy := tmp_path / "greedy.R").write_text("fit <- predict <- function(...) numeric(1e15)")
    with pytest.raises(MemoryError, match=r"240 rows were fitted.*`learners='cox'`") as caught:
        estimate(small, nuisance={"treatment": [greedy, "glm"]})
    assert "jobs" not in str(caught.value)
    small.to_csv(tmp_path / "d.csv")
    monkeypatch.setattr("pandas.read_csv", lambda *arguments, **options: np.empty(10**15))
    with pytest.raises(lyl.LylError, match="while the data were read"):
        estimate(tmp_path / "d.csv")


@pytest.mark.parametrize(
    "levels",
    [
        ("2.5", "10", "100", "placebo"),
        ("0 mg", "2,5 mg", "2,75 mg", "10 mg"),
        ("dose 5", "Dose 20", "dose 100"),
        ("0-4", "5-9", "10-14", "100+"),
        ("C34", "I21", "I21.4", "I219", "I63"),
    ],
)
def test_amounts_are_sorted_by_size_and_codes_by_letter(levels):
    assert Table(pd.DataFrame({"dose": levels[::-1]})).labels("dose").levels == levels
