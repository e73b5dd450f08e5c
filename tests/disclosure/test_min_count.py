"""Every output of a cohort with planted values and small counts."""

import json
import pickle
import re
import zipfile
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from helpers import FLAGS, estimate, prose

import lyl_rbridge as lyl
from lyl_rbridge.cli import main
from lyl_rbridge.disclosure.tables import RULES
from lyl_rbridge.results.tables import TABLES

N = 5
PLANTED = ["Kuru", "Atlantis", "98765", "98,765", "secret"]
OPTIONS = dict(censored="alive", covariates=["x1", "lab", "site", "flag"], by=["site", "half"])
OPTIONS.update(horizon=[12, 12.3, 25], missing="drop", separable=True, cause="all", folds=2)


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
        if type(value) is int and 0 < value < N and not re.search(r"settings|seed|format|df$", name)
    ]


def test_every_table_has_a_rule():
    assert RULES.keys() == TABLES.keys()


def test_no_output_holds_a_planted_value(open_result, result, tmp_path):
    assert all(word in open_result.to_json() for word in ["Kuru", "Atlantis", "98765", "secret"])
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
    assert rows["given"] is None and "Left out: some rows with missing values" in prose(result)


def test_no_small_count_follows_by_subtraction(result):
    left = []
    for _, rows in pd.json_normalize(result.diagnostics["events"]).groupby("arm"):
        parts = rows.drop(columns=["horizon", "arm", "n", "person_time"]).astype(float)
        left += list(rows.n - parts.sum(axis=1))
        for (_, early), (_, late) in combinations(parts.iterrows(), 2):
            left += [*(late - early).abs().dropna(), abs((late - early).sum())]
    sizes = {row["arm"]: row["n"] for row in result.diagnostics["events"]}
    baseline = result.baseline.astype({"n": float})
    left += [sizes[arm] - own.n.sum() for (_, arm), own in baseline.groupby(["covariate", "arm"])]
    groups = result.subgroups.astype({"n": float}).drop_duplicates(["by", "level"])
    left += list(result.provenance["n"] - groups.groupby("by").n.sum())
    sites = baseline[baseline.covariate == "site"].groupby("level").n.sum()
    left += list((groups[groups.by == "site"].set_index("level").n - sites).dropna())
    assert len(left) > 30 and not [one for one in left if 0 < one < N]


def test_no_extreme_or_own_time_is_shown(cohort, open_result, result):
    numbers = {value for _, value in leaves(result.to_dict()) if isinstance(value, float)}
    found = open_result.diagnostics
    extremes = {found["propensity"][end] for end in ("min", "max")} - {1.0}  # a histogram's edge
    assert set(open_result.curves.time) & set(cohort.time)
    assert not numbers & {*cohort.time, *extremes, found["censoring_survival"]["min"]}


def test_each_step_of_a_curve_has_enough_events(cohort, open_result, result):
    analysed = cohort.dropna()
    exact = open_result.curves.merge(result.curves, on=["cause", "arm", "estimate", "se"])
    assert len(exact) == len(result.curves) > 30
    assert (exact.time_x - exact.time_y).abs().max() <= 0.013 * 25
    assert (exact.at_risk_y - exact.at_risk_x).dropna().between(0, N - 1).all()
    for (cause, arm), points in exact.fillna({"cause": ""}).groupby(["cause", "arm"]):
        is_event = analysed.status == cause if cause else analysed.status != "alive"
        times = analysed.time[is_event & (analysed.A == int(arm))]
        steps = np.diff([0, *((times <= time).sum() for time in points.time_x)])
        assert np.all((steps >= N) | ((steps == 0) & points.time_x.isin(OPTIONS["horizon"])))


def test_estimates_are_unchanged_or_hidden(cohort, open_result, result):
    keys = ["cause", "horizon", "contrast"]
    both = result.effects.merge(open_result.effects, on=keys, suffixes=("", "_open"))
    shown = both[~both.hidden]
    assert shown.estimate.equals(shown.estimate_open) and both[both.hidden].se.isna().all()
    assert "cancer" in set(shown.cause) and "injury" not in set(shown.cause)
    hidden = result.importance.query("cause == 'cancer' and horizon == 25 and hidden")
    assert {"flag", "lab"} <= set(hidden.covariate) and "x1" not in set(hidden.covariate)
    for row in result.subgroups.dropna(subset=["estimate", "cause"]).itertuples():
        own = cohort.dropna().query("status == @row.cause and time <= @row.horizon")
        assert own[own[row.by].astype(str) == row.level].A.value_counts().min() >= N
    assert "injury is hidden. It may run either way" in prose(result)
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


def test_an_error_quotes_neither_value_nor_line(small, tmp_path, capsys):
    small.astype({"time": object}).assign(
        time=lambda data: data.time.mask(data.index == 70, "Mrs Kuru")
    ).to_csv(path := tmp_path / "d.csv", index=False)
    command = ["estimate", str(path), *FLAGS, "--unadjusted"]
    assert main(command) == 2 and re.search("Kuru.*72|72.*Kuru", capsys.readouterr().err)
    assert main([*command, "--min-count", "5"]) == 2
    error = capsys.readouterr().err
    assert "'time'" in error and "run without it" in error and not re.search("Kuru|72", error)


@pytest.mark.parametrize("fewest", [5, 40, 75])
def test_three_arms_and_imputations_are_shown_however_much_is_hidden(small, fewest):
    data = small.assign(A=np.resize([0, 1, 2], 240), x1=small.x1.mask(small.index < 4))
    options = dict(covariates=["x1", "x2"], control=0, missing="impute", imputations=2, folds=2)
    result = estimate(data, **options, importance=False, min_count=fewest)
    assert small_counts(result) == [] and result.baseline.missing.isna().sum() == 3
    assert "hidden" in result.to_text(True) and json.loads(result.to_json())["format"] == 2
    bars = result.diagnostics["propensity"]["log_odds_histogram"]["counts"]
    assert all(sum(own) == 80 and min(filter(None, own)) >= fewest for own in bars.values())
