"""A doubt stops the run, until it is mended or accepted."""

import json
import re
import shlex

import pandas as pd
import pytest
from helpers import FLAGS, estimate, numbers, prose

import lyl_rbridge as lyl
from lyl_rbridge.cli import main

KINDS = ("no_censoring", "repeated_identifier")
STUDY = 'data = "d.csv"\ntime = "time"\nstatus = "status"\ntreatment = "A"\n'
STUDY += "horizon = 25\nunadjusted = true\n"


@pytest.fixture
def doubtful(small, tmp_path):
    data = small.assign(status=small.status + 1, patient_id=70_000 + small.index // 2)
    data.to_csv(tmp_path / "d.csv", index=False)
    return data


def test_all_doubts_come_together_before_anything_is_fitted_or_written(doubtful, tmp_path):
    class Unfittable:
        def fit(self, X, y):
            raise AssertionError("fitted")

        predict_proba = fit

    with pytest.raises(lyl.DoubtError, match="2 doubts") as stop:
        estimate(doubtful, nuisance={"treatment": Unfittable()}, out=tmp_path / "out")
    assert stop.value.kinds == KINDS and not (tmp_path / "out").exists()
    with pytest.raises(lyl.DoubtError) as stop:
        estimate(doubtful, accept=KINDS[0])
    assert stop.value.kinds == KINDS[1:]


def test_the_prompt_exits_with_2_and_its_advice_works(doubtful, tmp_path, capsys):
    command = ["estimate", str(tmp_path / "d.csv"), *FLAGS, "--unadjusted", "--json"]
    assert main(command) == 2
    printed = capsys.readouterr()
    assert not printed.out
    advised = re.findall(r"--accept \w+", printed.err)
    assert main([*command, *" ".join(advised).split()]) == 0
    record = json.loads(capsys.readouterr().out)["provenance"]
    assert record["accepted"] == list(KINDS)
    assert main(shlex.split(record["command"])[1:]) == 0


@pytest.mark.slow
def test_accepting_changes_no_number_and_is_named_in_the_report(doubtful, tmp_path):
    result = estimate(
        doubtful, unadjusted=True, accept=[*KINDS, "future_date"], out=tmp_path / "out"
    )
    explained = estimate(doubtful.drop(columns="patient_id"), unadjusted=True, censored="none")
    assert list(numbers(result)) == list(numbers(explained))
    assert lyl.load(tmp_path / "out").provenance["accepted"] == list(KINDS)
    assert "accepted: no_censoring and repeated_identifier." in prose(result)
    report = (tmp_path / "out" / "report.html").read_text("utf-8")
    assert re.findall(r"Accepted doubt \((\w+)\)", report) == list(KINDS)
    assert explained.provenance["accepted"] == [] and "accepted" not in prose(explained)


def test_a_misspelt_kind_is_refused_and_a_warning_needs_no_accepting(small):
    with pytest.raises(lyl.InputError, match="Did you mean 'no_censoring'"):
        estimate(small, accept="no_censorng")
    assert estimate(small, unadjusted=True, accept="few_events").provenance["accepted"] == []


def test_a_refusal_tells_the_doubts_that_came_before_it(doubtful):
    with pytest.raises(lyl.InputError, match=r"(?s)too few for 200 folds.*and no 0"):
        estimate(doubtful, folds=200)


def test_under_min_count_a_doubt_holds_nothing_from_the_data(doubtful):
    with pytest.raises(lyl.DoubtError) as stop:
        estimate(doubtful, unadjusted=True, min_count=5)
    assert re.findall("[0-9]+", str(stop.value)) == ["2"] and "--accept no_censoring" in str(
        stop.value
    )
    result = estimate(doubtful, unadjusted=True, min_count=5, accept=KINDS)
    assert result.provenance["accepted"] == list(KINDS)


def test_a_check_prints_the_flows_and_then_the_doubts_of_every_analysis(doubtful, tmp_path, capsys):
    variant = '[[analysis]]\nname = "Late"\nwhere = ["time > 8"]\n'
    (path := tmp_path / "study.toml").write_text(STUDY + variant)
    assert main(["run", str(path), "--check"]) == 2
    printed = capsys.readouterr()
    assert "time > 8" in printed.out and "can be run" not in printed.out
    assert printed.err.count("and no 0") == 1 and "In 'Late': The rule 'time > 8'" in printed.err
    with pytest.raises(lyl.DoubtError):
        lyl.run(path)

    path.write_text(f'{STUDY}accept = "no_censoring"\n{variant}accept = ["rule_on_the_future"]')
    assert main(["run", str(path), "--check", "--accept", "repeated_identifier"]) == 0
    assert "can be run" in capsys.readouterr().out
    study = lyl.run(path, accept="repeated_identifier")
    assert [len(one.provenance["accepted"]) for one in study.analyses.values()] == [2, 3]
    assert "--accept repeated_identifier" in study.analyses["main"].provenance["command"]


def test_a_doubtful_command_is_not_saved_as_a_study(doubtful, tmp_path):
    saved = tmp_path / "saved.toml"
    command = [
        "estimate",
        str(tmp_path / "d.csv"),
        *FLAGS,
        "--unadjusted",
        "--save-study",
        str(saved),
    ]
    assert main(command) == 2 and not saved.exists()
    assert main([*command, "--accept", KINDS[0], "--accept", KINDS[1]]) == 0
    assert isinstance(lyl.run(saved).comparison, pd.DataFrame)
