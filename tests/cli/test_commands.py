import json
import os
import shlex

import pytest
from helpers import FLAGS, estimate, needs_forests, run_lyl

from lyl_rbridge.cli import main
from lyl_rbridge.r import conda


def printed(capsys, *arguments):
    status = main([str(one) for one in arguments])
    return status, *capsys.readouterr()


@pytest.mark.slow
def test_json_alone_is_printed_and_the_recorded_command_reproduces_it(small, tmp_path, capsys):
    data = small.rename(columns={"x2": "age, years"}).assign(x1=small.x1.mask(small.index == 3))
    data.to_csv(path := tmp_path / "my data.csv", index=False)
    options = ["--covariates", "x1,`age, years`", "--missing", "drop", "--learners", "cox"]
    options += ["--formula", "1=x1*A", "--folds", 2, "--horizon", "10,20", "--cause", 2]
    finished = run_lyl("estimate", path, *FLAGS, *options, "--json", "--jobs", 1)
    document = json.loads(finished.stdout)
    assert finished.stderr.splitlines() == [f"Warning: {text}" for text in document["warnings"]]
    assert document["format"] == 4 and document["effects"][-1]["cause"] is None
    assert {row["cause"] for row in document["importance"]} == {"2"}
    again = shlex.split(document["provenance"]["command"])[1:]
    assert json.loads(printed(capsys, *again, "--json", "--jobs", 1)[1]) == document
    same = dict(covariates=["x1", "age, years"], formula={1: "x1*A"}, folds=2, missing="drop")
    in_python = estimate(data, horizon=[10, 20, 25], seed=document["provenance"]["seed"], **same)
    assert in_python.to_dict()["effects"] == document["effects"]


def test_text_has_the_table_the_sentence_and_the_credit(capsys):
    status, out, _ = printed(capsys, "estimate", "--example", "colon", "--unadjusted")
    text = " ".join(out.split())
    assert status == 0 and "survival package" in text and "recurrence 490 " in text
    assert "on average 236 fewer days to recurrence with Lev+5FU than with Obs" in text


@pytest.mark.parametrize(
    "arguments, message",
    [
        (["nowhere.csv", *FLAGS, "--unadjusted"], "no file"),
        (["--example", "colon", "--covariates", "nodes"], "missing"),
        (["--example", "colon", "--horizon", "9000"], "past the longest"),
        (["--example", "colour"], "Did you mean 'colon'"),
        (["d.csv", *FLAGS], "--covariates"),
        ([], "your data or --example"),
    ],
)
def test_bad_input_has_status_2(capsys, arguments, message):
    status, out, err = printed(capsys, "estimate", *arguments)
    assert (status, out) == (2, "") and message in err


def test_a_thousands_comma_is_not_two_horizons(capsys):
    with pytest.raises(SystemExit, match="2"):
        main(["estimate", "--example", "colon", "--horizon", "1,826"])
    assert "ambiguous" in capsys.readouterr().err


@pytest.mark.skipif(conda.own_r_home() is not None, reason="this environment has its own R")
def test_without_r_the_remedy_is_given():
    environment = {key: value for key, value in os.environ.items() if key != "R_HOME"} | {
        "PATH": ""
    }
    for arguments in (["doctor"], ["estimate", "--example", "paper"]):
        finished = run_lyl(*arguments, env=environment)
        assert finished.returncode == 1 and "Traceback" not in finished.stderr
        assert "R was not found. Install R" in finished.stdout + finished.stderr


@needs_forests
@pytest.mark.needs("ranger", "glmnet")
@pytest.mark.slow
def test_doctor_finds_a_working_environment(capsys):
    status, out, _ = printed(capsys, "doctor")
    assert status == 0 and "Everything works" in out


def test_doctor_names_an_rpy2_too_new_for_r(capsys, tmp_path, monkeypatch):
    (tmp_path / "rpy2.py").write_text("raise ImportError(\"symbol 'R_getVar' not found\")")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    status, out, _ = printed(capsys, "doctor")
    assert status == 1 and "This rpy2 needs R 4.5" in out
    assert ("Make it anew" if conda.own_r_home() else "pip install") in out


def test_help_imports_nothing_slow():
    finished = run_lyl("estimate", "--help", env={**os.environ, "PYTHONPROFILEIMPORTTIME": "1"})
    imported = {line.split("|")[-1].strip() for line in finished.stderr.splitlines()}
    assert "--min-count" in finished.stdout and "argparse" in imported
    assert not imported & {"numpy", "pandas", "scipy", "joblib", "rpy2", "rich", "matplotlib"}
