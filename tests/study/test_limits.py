"""Absurd numbers and sizes are refused at once, and large ones that people use are not."""

import datetime
from pathlib import Path

import pytest
from helpers import difference

import lyl_rbridge as lyl
from lyl_rbridge.analysis.study.analyses import read_study_file
from lyl_rbridge.cli import main
from lyl_rbridge.core.limits import LIMITS
from lyl_rbridge.core.options import flag
from lyl_rbridge.core.options.settings import OPTIONS
from lyl_rbridge.features import Column
from lyl_rbridge.learners.formula import COX_TERMS, GAM_TERMS, translate

pytestmark = [pytest.mark.needs("survival"), pytest.mark.filterwarnings("ignore")]
CRUDE = dict(time="time", status="status", treatment="A", horizon=365, unadjusted=True, jobs=1)
STUDY = 'id = "id"\ntime = "time"\nstatus = "status"\ntreatment = "A"\nunadjusted = true\n'
RECORDS = STUDY + 'horizon = 365\nrecords.r = { data = "people.csv", time = "end", code = "w" }\n'
NUMERIC = ["horizon", "landmark", "interval", "min_probability"]
NUMERIC += [name for name, declared in OPTIONS.items() if declared.lowest is not None]


@pytest.mark.parametrize("name", NUMERIC)
def test_an_absurd_number_is_refused_in_every_option(people, name):
    absurd = [float("nan"), float("inf"), -1e308, 10**400, -(10**5000)]
    absurd += [] if name == "min_probability" else [1e-320]
    absurd += [] if name in ("seed", "jobs") else [1e308, 10**30]
    absurd += [datetime.timedelta.max]
    for value in absurd:
        with pytest.raises(lyl.InputError, match=name):
            lyl.estimate(people, **{**CRUDE, "stop": "stopped", name: value})


@pytest.mark.parametrize(
    "name, value", [("jobs", 10**30), ("min_probability", 1e-320), ("landmark", 1e-12)]
)
def test_an_extreme_number_that_is_harmless_changes_nothing(people, name, value):
    found, usual = (lyl.estimate(people, **CRUDE | own) for own in ({name: value}, {}))
    assert difference(found).estimate == pytest.approx(difference(usual).estimate)


def test_an_interval_past_the_horizon_makes_one_period(people):
    found = [lyl.estimate(people, **CRUDE, stop="stopped", interval=one) for one in (365, 1e20)]
    assert difference(found[0]).estimate == difference(found[1]).estimate
    with pytest.raises(lyl.InputError, match="the limit is 500"):
        lyl.estimate(people, **CRUDE, stop="stopped", interval=1e-12)


@pytest.mark.parametrize(
    "name, value", [("interval", "1e-320"), ("grid", "9" * 400), ("repeats", "1001")]
)
def test_the_prompt_refuses_them_too(capsys, name, value):
    assert main(["estimate", "--example", "colon", flag(name), value]) == 2
    assert capsys.readouterr().err.startswith("Error: ")


def columns_of(count, codes="[1]"):
    return "".join(f'columns.c{at} = {{ any = "r", codes = {codes} }}\n' for at in range(count))


def variants(count):
    return "".join(f'[[analysis]]\nname = "{at}"\n' for at in range(count))


@pytest.mark.parametrize(
    "lines, message",
    [
        (variants(1001), "limit of 1,000 variants"),
        (columns_of(10_001), "limit of 10,000 derived columns"),
        ("imputations = 1001", "line 9, `imputations`.*limit of 1,000"),
        ("folds = 1001", "limit of 1,000 folds"),
        ("grid = 100_001", "limit of 100,000 time points"),
        (f"seed = {'9' * 5000}", "over 300 digits"),
        (f"columns.c = {{ any = 'r', within = {'9' * 400} }}", "`columns.c`.*over 300 digits"),
    ],
    ids=lambda text: text[:20],
)
def test_a_study_past_a_limit_is_refused_before_its_data_are_read(study_file, lines, message):
    with pytest.raises(lyl.InputError, match=message):
        read_study_file(study_file(RECORDS + lines), {})


def test_a_long_list_is_taken_up_to_its_limit(study_file, people, monkeypatch):
    path = study_file(RECORDS + columns_of(1, [f"A{at:05}" for at in range(20_000)]))
    assert len(read_study_file(path, {})[0].columns[0].codes) == 20_000
    monkeypatch.setitem(LIMITS, "values in a list", 19_999)
    with pytest.raises(lyl.InputError, match=r"`columns.c0`.*19,999 values in a list"):
        read_study_file(path, {})
    with pytest.raises(lyl.InputError, match="values in a list"):
        lyl.estimate(people, **CRUDE | dict(horizon=range(1, 10**12)))


COLUMNS = (*(Column(f"v{at}") for at in range(30)), Column("site", tuple(map(str, range(400)))))


@pytest.mark.parametrize(
    "formula",
    [
        *("ns(v1, df = 1e9)", "ns(v1, 501)", "bs(v1, deg = 501)", "poly(v1, 1e400)"),
        *("s(v1, k = 501)", "te(v1, v2, k = c(5, 501))", "te(v1, v2, v3, k = 100)"),
        *("pspline(v1, nterm = 1e6)", "ns(v1, df = 10^9)", "log(ns(v1, 1e9))", "(v1 + v2)^1e9"),
        *("I(v1 %in% 1:1e10)", "I(v1 %in% 1:10^10)", ".^4", "site * ns(v1, 100)"),
        "*".join(f"v{at}" for at in range(30)),
        "(" * 2000 + "v1" + ")" * 2000,
    ],
    ids=lambda text: text[:30],
)
def test_a_formula_that_would_explode_is_refused(formula):
    with pytest.raises(lyl.InputError, match=r"more than the limit|plain number"):
        translate(formula, COLUMNS, (*COX_TERMS, *GAM_TERMS))


@pytest.mark.parametrize(
    "formula",
    [
        *("1", "-1 + v1", ". * v1", "(. - site)^2", "(v1 + v2 + v3)^3", "I(v1^1000 / 1e9)"),
        *("ns(v1, knots = c(1000, 2000))", "ns(v1, k = c(1000, 2000))", "poly(v1, v2, degree = 3)"),
        *("s(v1, k = -1)", "te(v1, v2, k = c(10, 10))", "I(v1 %in% 1990:2020)", "ns(v1 / 1000, 4)"),
    ],
)
def test_a_usual_formula_is_taken(formula):
    assert translate(formula, COLUMNS, (*COX_TERMS, *GAM_TERMS))


def test_the_docs_state_every_limit():
    page = (Path(__file__).parents[2] / "docs/inputs.md").read_text("utf-8")
    for what, most in LIMITS.items():
        number = f"{most // 10**6} million" if most >= 10**6 else f"{most:,}"
        assert f"{number} {what.split()[0]}" in page.partition("## Limits")[2]
