"""What a reader is told first, and what a paper needs."""

import json

import numpy as np
import openpyxl
import pandas as pd
import pytest
from helpers import FLAGS, effects_only, estimate, plain_r, prose, tied_cohort
from matplotlib.figure import Figure

import lyl_rbridge as lyl
from lyl_rbridge.cli import main
from lyl_rbridge.results.formatting import Printed

RARE = ["Blod", "Hud", "Nyre", "Skade"]


@pytest.fixture(scope="module")
def cohort():
    """Rare causes come first in order, and the treatment trades one common cause for another."""
    data = lyl.simulate("paper", 600, seed=2)
    data["status"] = data.status.map({0: "alive", 1: "kræft", 2: "stroke"})
    data.loc[data[data.time < 20].index[:8], "status"] = RARE * 2
    data["site"] = np.resize(["north", "south", "a level with a long, long name " * 3], 600)
    return data.assign(half=data.x4 > 0)


@pytest.fixture(scope="module")
def result(cohort):
    return estimate(cohort, censored="alive", covariates=["x1", "site"], time_unit="years")


def test_the_commonest_cause_leads_and_no_other_is_picked_for_its_result(result):
    first = " ".join(str(result).split("\n\n")[0].split())
    parts = ["fewer years to kræft", "more to the other causes together", "In all"]
    assert sorted(parts, key=first.index) == parts and "stroke" not in first
    assert "Importance for Blod" in prose(result) and "--cause picks another" in prose(result)
    assert "Blod" not in first


def test_cause_picks_the_lead_without_importance_too(cohort):
    chosen = estimate(cohort, censored="alive", unadjusted=True, cause="stroke")
    assert prose(chosen).index("to stroke with") < prose(chosen).index("fewer to the other causes")


@pytest.mark.parametrize("verbose", [False, True])
@pytest.mark.parametrize("width", [60, 80])
def test_text_keeps_within_the_width(result, width, verbose):
    text = result.to_text(verbose, width)
    assert max(map(len, text.splitlines())) <= width and "…" not in text
    assert ("Diagnostics" in text) == verbose


def test_tables_name_their_scope_and_a_joint_test(result):
    assert prose(result).count("within 25 years, among everyone") == 3
    lines = result.to_text(width=200).splitlines()
    assert ["joint" in line for line in lines if line.startswith(("site", "x1"))].count(True) == 2


def test_rounding_noise_prints_as_zero():
    row = dict(horizon=1826, estimate=-1e-7, se=2e-8, lower=-1.4e-7, upper=-6e-8)
    assert Printed.time(row).with_span() == "0 (0 to 0)"
    assert Printed.time(row | {"horizon": 1e-3}).estimate != "0"


def test_crude_estimates_are_the_unadjusted_ones(cohort, result):
    crude = estimate(cohort, censored="alive", unadjusted=True)
    for table in ("arms", "effects", "risk_effects", "event_free"):
        pd.testing.assert_frame_equal(getattr(result, f"crude_{table}"), getattr(crude, table))


def test_follow_up_and_baseline_equal_survivals():
    data = tied_cohort().assign(x=np.random.default_rng(1).normal(size=240))
    data.loc[data.time > 9, "status"] = 0
    result = effects_only(data, covariates="x", horizon=8)
    expected = plain_r(
        """library(survival)
        t(sapply(rev(split(d, d$A)), function(a) c(
          pyears(Surv(pmin(time, 8), status > 0) ~ 1, a, scale = 1)$pyears, median(a$time),
          with(survfit(Surv(time, status == 0) ~ 1, a), time[surv <= 0.5][1]),
          summary(survfit(Surv(time) ~ 1, a), times = 4)$n.risk, mean(a$x), sd(a$x))))""",
        d=data,
    )
    found = {name: pd.DataFrame(result.diagnostics[name]) for name in ("events", "follow_up")}
    at_risk = pd.DataFrame(result.diagnostics["at_risk"]).query("time == 4").n
    columns = [found["events"].person_time, found["follow_up"]["median"]]
    columns += [found["follow_up"].median_potential, at_risk, result.baseline["mean"]]
    np.testing.assert_allclose(np.transpose([*columns, result.baseline.sd]), expected)


@pytest.mark.slow
def test_the_folder_has_a_figure_for_each_cause_and_tables_for_excel(small, tmp_path):
    data = small.assign(status=small.status.map({0: "alive", 1: "kræft", 2: "=død"}))
    options = dict(censored="alive", unadjusted=True, figure_format="pdf", out=tmp_path)
    result = estimate(data, **options)
    assert len(list(tmp_path.glob("curves*.pdf"))) == len(list(tmp_path.glob("curves*.png"))) == 3
    assert (tmp_path / "effect.pdf").read_bytes().startswith(b"%PDF")
    assert (tmp_path / "effects.csv").read_bytes().startswith(b"\xef\xbb\xbf")
    sheet = pd.read_excel(tmp_path / "tables.xlsx", sheet_name="effects")
    np.testing.assert_allclose(sheet.estimate, result.effects.estimate)
    assert set(sheet.cause.dropna()) == {"kræft", "=død"} and set(sheet.population) == {"everyone"}
    book = openpyxl.load_workbook(tmp_path / "tables.xlsx")
    assert not any(cell.data_type == "f" for one in book for row in one for cell in row)


def test_a_missing_font_gives_one_warning(small, recwarn):
    unassigned = "\U000e0fff"
    data = small.assign(A=small.A.map({0: f"a{unassigned}", 1: f"b{unassigned}"}))
    result = estimate(data, unadjusted=True, control=f"a{unassigned}")
    recwarn.clear()
    result.plot.curves(Figure().add_subplot()).figure.draw_without_rendering()
    assert ["No installed font" in str(one.message) for one in recwarn] == [True]


def test_by_takes_a_list_or_a_name_with_a_comma(cohort, tmp_path, capsys):
    cohort.assign(**{"a,b": cohort.half}).to_csv(path := tmp_path / "d.csv", index=False)
    common = ["estimate", str(path), *FLAGS, "--censored", "alive", "--unadjusted", "--json"]
    for given, expected in {"site,half": {"site", "half"}, "a,b": {"a,b"}}.items():
        assert main([*common, "--by", given]) == 0
        assert {row["by"] for row in json.loads(capsys.readouterr().out)["subgroups"]} == expected


def test_a_subgroup_at_one_horizon_does_not_depend_on_the_others(small):
    data = small.assign(g=small.x1 > 0)
    cut_off = data.g & (data.time > 15)
    data.loc[cut_off, ["time", "status"]] = 15, 0
    alone, among = (estimate(data, unadjusted=True, by="g", horizon=h) for h in (10, [10, 25]))
    assert alone.subgroups.estimate.notna().all() and among.subgroups.estimate.isna().any()
    early = among.subgroups.query("horizon == 10").reset_index(drop=True)
    pd.testing.assert_frame_equal(early, alone.subgroups)
