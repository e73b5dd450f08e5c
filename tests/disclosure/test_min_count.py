"""Every output of a cohort with planted values and small counts."""

import json
import pickle
import re
import zipfile

import numpy as np
import pytest
from helpers import COLUMNS, estimate, prose, tied_cohort

import lyl_rbridge as lyl
from lyl_rbridge.cohort.build import build_cohort
from lyl_rbridge.core.document.tables import TABLES
from lyl_rbridge.core.options.settings import Settings
from lyl_rbridge.results.disclosure.showable import Showable
from lyl_rbridge.results.disclosure.tables import RULES, shown_table

N = 5
PLANTED = ["Kuru", "Atlantis", "98765", "98,765", "secret"]
OPTIONS = dict(censored="alive", covariates=["x1", "lab", "site", "flag"], by=["site", "half"])
OPTIONS.update(horizon=[12, 12.3, 25], missing="drop", separable=True, cause="all", folds=2)
OPTIONS.update(along="x1", benefit=True, lost="alive", min_probability=0.05)


@pytest.fixture(scope="module")
def cohort():
    data = lyl.simulate("paper", 600, seed=4)
    data["status"] = data.status.map({0: "alive", 1: "cancer", 2: "stroke"})
    early = data[(data.time < 10) & (data.status == "cancer")]
    treated, control = early.index[early.A == 1], early.index[early.A == 0]
    data.loc[control[:2], "status"] = "Kuru"
    data.loc[[*treated[:3], *control[2:12]], "status"] = "injury"
    data["site"] = np.resize(["north", "south", "west"], 600)
    data.loc[[7, 8], "site"] = "Atlantis"
    data["flag"] = data.index.isin([*treated[3:5], *control[12:20]]).astype(int)
    data["lab"] = data.x2.mask(data.index == control[21], 98765.4).mask(data.index.isin([11, 12]))
    return data.assign(half=data.x4 > 0).set_axis([f"secret{i}" for i in data.index])


@pytest.fixture(scope="module")
def open_result(cohort):
    return estimate(cohort, **OPTIONS)


@pytest.fixture(scope="module")
def result(cohort):
    return estimate(cohort, **OPTIONS, min_count=N)


def leaves(value, name=None):
    if isinstance(value, dict):
        return [one for key, item in value.items() for one in leaves(item, f"{name}.{key}")]
    if isinstance(value, list):
        return [one for item in value for one in leaves(item, name)]
    return [(name, value)]


def small_counts(result):
    """Whole numbers are counts, but for settings and degrees of freedom."""
    return [
        (name, value)
        for name, value in leaves(result.to_dict())
        if type(value) is int
        and 0 < value < N
        and not re.search(r"settings|seed|splits|format|df$", name)
    ]


def test_every_table_has_a_rule():
    assert RULES.keys() == {table.rests_on for table in TABLES.values()}


def through_a_careless_rule(monkeypatch, data, rows):
    monkeypatch.setitem(RULES, "an arm", lambda *_: rows)
    settings = Settings.from_options(dict(COLUMNS, unadjusted=True, horizon=25))
    document = lyl.estimate(data, **COLUMNS, unadjusted=True, horizon=25).to_dict()
    return shown_table(Showable(document, build_cohort(data, settings.cohort)[0], ["1"], N), "arms")


def test_a_cell_is_protected_by_its_role_whatever_the_rule_does(monkeypatch, small):
    exact = dict(n=3, events=2 * N + 1, estimate=12.3456, se=1.2345, p_value=0.04321, arm="1")
    personal = dict(median=61.5, time=3.217, share=3 / 200, remark="Jens", largest_weight=9.87)
    shown = dict(n=None, events=2 * N, estimate=12.4, se=1.2, p_value=0.043, arm="1")
    assert through_a_careless_rule(monkeypatch, small, [exact | personal]) == [
        shown | dict.fromkeys(personal)
    ]


def test_a_column_without_a_role_is_refused(monkeypatch, small):
    with pytest.raises(lyl.LylError, match="'oldest' has no declared role"):
        through_a_careless_rule(monkeypatch, small, [{"oldest": 104.0}])


@pytest.mark.slow
def test_no_output_holds_a_planted_value(open_result, result, tmp_path):
    assert all(
        word in open_result.to_text(True) for word in ["Kuru", "Atlantis", "98765", "secret"]
    )
    result.write(tmp_path)
    result.save(tmp_path / "saved.json")
    texts = [path.read_text() for path in tmp_path.glob("*") if path.suffix not in ".png.xlsx"]
    with zipfile.ZipFile(tmp_path / "tables.xlsx") as book:
        texts += [book.read(name).decode() for name in book.namelist()]
    texts += [result.to_text(True), result._repr_html_(), pickle.dumps(result).decode("latin-1")]
    assert len(texts) > 50 and "cancer" in (tmp_path / "curves.svg").read_text()
    for text in texts:
        text = re.sub(r"base64,[^\"]*", "", text)
        assert not re.search(rf"(?<![\d.])({'|'.join(PLANTED)})", text)
    assert lyl.load(tmp_path).to_dict() == result.to_dict()


def test_no_count_is_small(open_result, result):
    assert len(small_counts(open_result)) > 20 and small_counts(result) == []
    rows = result.provenance["rows"]
    assert rows[
        "dropped_for_missing"
    ] is None and "Left out: some rows with missing values" in prose(result)


def test_every_count_is_a_near_multiple_of_the_least(open_result, result):
    counts = [
        value
        for name, value in leaves(result.to_dict())
        if type(value) is int and not re.search(r"settings|seed|splits|format|df$", name)
    ]
    assert len(counts) > 100 and not [count for count in counts if count % N]
    for shown, true in zip(
        *(one.diagnostics["events"] for one in (result, open_result)), strict=True
    ):
        pairs = [(shown[name], true[name]) for name in ("n", "censored", "event_free")]
        pairs += [(count, true["events"][cause]) for cause, count in shown["events"].items()]
        assert all(true < N if ours is None else abs(ours - true) <= N / 2 for ours, true in pairs)
    assert "About 600 subjects" in prose(result)


def test_no_extreme_or_own_time_is_shown(cohort, open_result, result):
    numbers = {value for _, value in leaves(result.to_dict()) if isinstance(value, float)}
    found = open_result.diagnostics
    extremes = {found["propensity"][end] for end in ("min", "max")}
    extremes = {*extremes, found["censoring_survival"]["min"]} - {0.0, 1.0}  # a histogram's edges
    assert set(open_result.curves.time) & set(cohort.time)
    assert not numbers & {*cohort.time, *extremes}


def test_each_step_of_a_curve_has_enough_events(cohort, open_result, result):
    analysed, times = cohort.dropna(), open_result.curves.time.unique()
    assert len(result.curves) > 30
    for (cause, arm), points in result.curves.fillna({"cause": ""}).groupby(["cause", "arm"]):
        is_event = analysed.status == cause if cause else analysed.status != "alive"
        events = np.sort(analysed.time[is_event & (analysed.A == int(arm))])
        # Times are rounded, so each point may be any of the true ones near it.
        near = [times[np.abs(times - time) <= 0.013 * 25] for time in points.time]
        least, most = np.searchsorted(events, [(min(one), max(one)) for one in near], "right").T
        steps = most - np.append(0, least[:-1])
        assert np.all((steps >= N) | points.time.isin(OPTIONS["horizon"]))


# Calibration is hidden whole.
@pytest.mark.parametrize(
    "table", [name for name in TABLES if "se" in TABLES[name].columns and name != "calibration"]
)
@pytest.mark.slow
def test_estimates_keep_the_digits_that_matter(open_result, result, table):
    # What is planted would hide most of these rows.
    if table in ("other_effects", "hazard_ratios", "event_free_effects"):
        options = dict(unadjusted=True, horizon=[4, 6, 8])
        open_result, result = (estimate(tied_cohort(), **options, min_count=n) for n in (None, N))
    elif table in ("benefit_groups", "benefit_rules"):  # they need events in every quarter
        data, options = lyl.simulate("paper", 1200, seed=6), dict(benefit=True, importance=False)
        data["A"] ^= data.x4 > 0  # so that the treatment helps only some
        open_result, result = (estimate(data, **options, min_count=n) for n in (None, N))
    labels = ["cause", "horizon", "time", "contrast", "arm", "part", "by", "covariate", "level"]
    labels += ["value", "group", "against", "factor", "reference_factor"]
    keys = [name for name in labels if name in TABLES[table].columns]
    both = getattr(result, table).dropna(subset="estimate")
    both = both.merge(getattr(open_result, table), on=keys, suffixes=("", "_open"))
    slack = both.get("off_by_at_most", both.se * np.nan).fillna(0)
    assert len(both) > 2
    assert ((both.estimate - both.estimate_open).abs() <= 1.2 * slack + both.se_open / 4).all()
    full, coarse = both[slack == 0], both[slack > 0]
    for name in ("estimate", "lower", "upper"):
        assert not ((full[name] - full[f"{name}_open"]).abs() > full.se_open / 7.9).any()
    assert not (coarse.lower > coarse.lower_open + coarse.se_open / 4).any()
    assert not (coarse.upper < coarse.upper_open - coarse.se_open / 4).any()


def test_no_number_has_all_its_digits(result):
    numbers = [(name, one) for name, one in leaves(result.to_dict()) if isinstance(one, float)]
    long = [(name, one) for name, one in numbers if one != float(f"{one:.4g}")]
    assert len(numbers) > 1000 and not [one for one in long if not one[0].endswith("edges")]


def test_what_rests_on_few_events_is_hidden(cohort, result):
    shown = result.effects[~result.effects.hidden]
    assert result.effects[result.effects.hidden].se.isna().all()
    assert "cancer" in set(shown.cause) and "injury" not in set(shown.cause)
    hidden = result.importance.query("cause == 'cancer' and horizon == 25 and hidden")
    assert {"flag", "lab"} <= set(hidden.covariate) and "site" not in set(hidden.covariate)
    for row in result.subgroups.dropna(subset=["estimate", "cause"]).itertuples():
        own = cohort.dropna().query("status == @row.cause and time <= @row.horizon")
        assert own[own[row.by].astype(str) == row.level].A.value_counts().min() >= N
    assert re.search("\ninjury +hidden", str(result))
    assert "the other causes together is hidden" in prose(result)
    led = estimate(cohort, censored="alive", unadjusted=True, cause="injury", min_count=N)
    assert re.search("the effect on injury .*is hidden. It may run either way", prose(led))
    assert "Hidden by --min-count 5" in prose(result)


def test_warnings_keep_their_kinds(open_result, result):
    kinds = [{one["kind"] for one in each.warning_details} for each in (open_result, result)]
    assert kinds[0] == kinds[1] > {"dominating_value", "few_events", "rows_dropped"}


def test_subjects_are_refused(cohort, result, tmp_path):
    with pytest.raises(lyl.InputError, match="holds no subjects"):
        result.save(tmp_path / "r.json", per_subject=True)
    with pytest.raises(lyl.InputError, match="per_subject"):
        estimate(cohort, **OPTIONS, min_count=N, per_subject=True, out=tmp_path)
    with pytest.raises(lyl.InputError, match="An arm has fewer than 400"):
        estimate(cohort, **OPTIONS, min_count=400)


@pytest.mark.parametrize("fewest", [5, 40, 75])
def test_three_arms_and_imputations_are_shown_however_much_is_hidden(small, fewest):
    data = small.assign(A=np.resize([0, 1, 2], 240), x1=small.x1.mask(small.index < 4))
    options = dict(covariates=["x1", "x2"], control=0, missing="impute", imputations=2, folds=2)
    result = estimate(data, **options, importance=False, min_count=fewest)
    assert small_counts(result) == [] and result.baseline.missing.isna().sum() == 3
    assert "hidden" in result.to_text(True) and json.loads(result.to_json())["format"] == 4
    bars = result.diagnostics["propensity"]["log_odds_histogram"]["counts"]
    assert all(any(own) and not np.any(np.mod(own, fewest)) for own in bars.values())
