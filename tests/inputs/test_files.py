"""A file as people really save it gives the result of the clean one."""

import gzip

import numpy as np
import pandas as pd
import pytest
from helpers import effects_only, numbers, plain_r, warned

import lyl_rbridge as lyl

COVARIATES = ["x1", "køn"]


@pytest.fixture(scope="module")
def clean():
    data = lyl.simulate("paper", 120, seed=3).round(2)
    return data[["time", "status", "A", "x1"]].assign(køn=np.where(data.x2 > 0, "kvinde", "mænd"))


def analyse(source, **options):
    return effects_only(source, covariates=COVARIATES, folds=1, **options)


def written(tmp_path, content, name="data.csv"):
    (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return tmp_path / name


def csv(data, **options):
    return data.to_csv(index=False, **options)


FORMS = {
    "byte-order mark": lambda d: csv(d).encode("utf-8-sig"),
    "UTF-16 with tabs": lambda d: csv(d, sep="\t").encode("utf-16"),
    "UTF-16 without a mark": lambda d: csv(d).encode("utf-16-be"),
    "cp1252": lambda d: csv(d, lineterminator="\r\n").encode("cp1252"),
    "old Mac lines": lambda d: csv(d, lineterminator="\r"),
    "decimal commas": lambda d: csv(d, sep=";", decimal=","),
    "quoted decimal commas": lambda d: csv(d, decimal=","),
    "Excel's hint": lambda d: "sep=;\n" + csv(d, sep=";"),
    "title": lambda d: 'Extract of 3 May, "draft\n\n' + csv(d),
    "empty rows": lambda d: csv(d).replace("\n", "\n\n,,,,\n", 5) + "\n \n",
    "spaces": lambda d: csv(d).replace(",", " , "),
    "spaces as separator": lambda d: csv(d, sep=" "),
    "capitals": lambda d: csv(d.rename(columns=str.upper)),
    "all quoted": lambda d: csv(d, quoting=1),
    "codes as decimals": lambda d: csv(d.astype({"status": float, "A": float})),
    "gzip": lambda d: gzip.compress(csv(d).encode()),
    "notes with line breaks": lambda d: csv(d.assign(note="one,\ntwo")),
}


@pytest.mark.parametrize("form", FORMS)
def test_text(clean, tmp_path, form):
    result = analyse(written(tmp_path, FORMS[form](clean)))
    assert list(numbers(result)) == list(numbers(analyse(clean)))
    assert result.diagnostics["balance"][1]["level"] == "mænd"
    assert warned(result, "Windows-1252") == (form == "cp1252")


def test_excel_with_a_title_and_other_sheets(clean, tmp_path):
    with pd.ExcelWriter(path := tmp_path / "data.xlsx") as book:
        pd.DataFrame({"About": ["a cohort"]}).to_excel(book, sheet_name="About")
        clean.to_excel(book, sheet_name="Data", startrow=2, startcol=1, index=False)
    assert list(numbers(analyse(path))) == list(numbers(analyse(clean)))
    with pd.ExcelWriter(path, mode="a") as book:
        clean[:100].to_excel(book, sheet_name="Old", index=False)
    with pytest.raises(lyl.InputError, match="--sheet"):
        analyse(path)
    assert analyse(path, sheet="Old").provenance["n"] == 100


@pytest.mark.needs("haven")
def test_stata_sas_and_rds(clean, tmp_path):
    data = clean.rename(columns={"køn": "sex"}).replace({"mænd": "NA"})
    code = f"""setwd({str(tmp_path)!r}); d$sex <- factor(ifelse(is.na(d$sex), "NA", "kvinde"))
        d$status <- haven::labelled(d$status, c(censored = 0L, relapse = 1L, death = 2L))
        saveRDS(d, "d.rds"); haven::write_dta(d, "d.dta"); d$sex <- as.character(d$sex)
        haven::write_xpt(d, "d.xpt", version = 5); 0"""
    plain_r(code, d=data)
    expected = numbers(analyse(clean))
    for name in ("d.rds", "d.dta", "d.xpt"):
        result = effects_only(tmp_path / name, covariates=["x1", "sex"], folds=1)
        np.testing.assert_allclose(numbers(result), expected, atol=1e-7, err_msg=name)
        assert result.provenance["causes"] == (
            ["1", "2"] if "xpt" in name else ["relapse", "death"]
        )


def test_parquet_is_read_or_asks_for_pyarrow(clean, tmp_path):
    try:
        clean.to_parquet(tmp_path / "d.parquet")
    except ImportError:
        with pytest.raises(lyl.InputError, match="needs pyarrow"):
            analyse(written(tmp_path, "PAR1", "d.parquet"))
    else:
        assert list(numbers(analyse(tmp_path / "d.parquet"))) == list(numbers(analyse(clean)))


@pytest.mark.parametrize("spelling", ["", "NA", "n/a", ".", "NULL", "#N/A", "NaN", " "])
def test_spellings_of_a_missing_value(clean, tmp_path, spelling):
    data = clean.astype(object)
    data.loc[3, "x1"] = data.loc[7, "køn"] = spelling
    path = written(tmp_path, csv(data))
    with pytest.raises(lyl.InputError, match=r"1 in 'x1'.*1 in 'køn'.*lines 5, 9"):
        analyse(path)
    assert list(numbers(analyse(path, missing="drop"))) == list(
        numbers(analyse(clean.drop([3, 7])))
    )


def test_the_level_na_is_quoted_or_declared(clean, tmp_path):
    data, expected = clean.replace({"mænd": "NA"}), numbers(analyse(clean))
    as_r_writes_it = written(tmp_path, csv(data, quoting=2), "r.csv")
    np.testing.assert_allclose(numbers(analyse(as_r_writes_it)), expected)
    with pytest.raises(lyl.InputError, match="spelt 'NA'.*--na-values"):
        analyse(written(tmp_path, csv(data)))
    np.testing.assert_allclose(numbers(analyse(tmp_path / "data.csv", na_values=[])), expected)


def test_minus_beside_plus_is_a_level(clean, tmp_path):
    path = written(tmp_path, csv(clean.replace({"kvinde": "+", "mænd": "-"})))
    assert list(numbers(analyse(path))) == list(numbers(analyse(clean)))


def test_an_ambiguous_decimal_mark_is_asked_for(clean, tmp_path):
    data = clean.assign(time=[f"{1 + t:.3f}" for t in clean.time], x1=(clean.x1 * 9).astype(int))
    path = written(tmp_path, csv(data, sep=";"))
    with pytest.raises(lyl.InputError, match="could be .* --decimal"):
        analyse(path)
    thousands, decimals = analyse(path, decimal=",", horizon=25_000), analyse(path, decimal=".")
    np.testing.assert_allclose(thousands.arms.estimate, 1000 * decimals.arms.estimate)


@pytest.mark.parametrize(
    "spoil, name, message",
    [
        (lambda text: "", "d.csv", "is empty"),
        (lambda text: text.splitlines()[0], "d.csv", "no rows"),
        (lambda text: text + "1,2,3,4,5,6\n", "d.csv", "Line 122 has 6 fields"),
        (lambda text: text + "Source: the register\n", "d.csv", "Line 122 has 1 fields"),
        (lambda text: text.replace("kvinde", '"kvinde', 1), "d.csv", "unclosed quote"),
        (lambda text: text.replace("x1", "time", 1), "d.csv", "2 columns are called 'time'"),
        (lambda text: gzip.compress(text.encode())[:300], "d.csv.gz", "cannot be read"),
        (lambda text: bytes(range(100)) * 9, "d.csv", "binary"),
        (lambda text: "x" * 6_000_000, "d.csv", "limit of 5,000,000"),
        *(
            (str, f"d.{kind}", "cannot be read")
            for kind in ("xlsx", "dta", "rds", "sas7bdat", "xpt")
        ),
    ],
)
def test_broken_files(clean, tmp_path, spoil, name, message):
    with pytest.raises(lyl.InputError, match=message):
        analyse(written(tmp_path, spoil(csv(clean)), name))
