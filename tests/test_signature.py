"""What a caller in Python sees of the options."""

import inspect
import re
from dataclasses import fields

import pytest
from helpers import FLAGS, estimate

import lyl_rbridge as lyl
from lyl_rbridge.cli import main
from lyl_rbridge.options.settings import Settings


def test_every_option_is_a_typed_and_documented_keyword():
    parameters = inspect.signature(lyl.estimate).parameters
    assert set(parameters) == {
        "data",
        "importance",
        "misspelt",
        *(o.name for o in fields(Settings)),
    }
    headings = re.findall(r"^    (\w+(?:, \w+)*)\n {8}", lyl.estimate.__doc__, re.MULTILINE)
    headings += re.findall(r"^(\w+(?:, \w+)*)\n {4}\w", lyl.estimate.__doc__, re.MULTILINE)
    assert set(", ".join(headings).split(", ")) == set(parameters) - {"misspelt"}
    for option in fields(Settings):
        parameter = parameters[option.name]
        assert parameter.annotation is not parameter.empty
        assert parameter.default in (None, option.default)


def test_a_misspelt_keyword_gets_a_suggestion(small):
    with pytest.raises(lyl.InputError, match="Did you mean 'cluster'"):
        estimate(small, clusters="x1")


def test_errors_name_keywords_in_python_and_flags_at_the_prompt(small, tmp_path, capsys):
    with pytest.raises(lyl.InputError, match="^`treated` is '--folds', which"):
        estimate(small, treated="--folds")
    with pytest.raises(lyl.InputError, match="^`reps` must be"):
        lyl.replicate(tmp_path, reps=0)
    small.to_csv(path := tmp_path / "d.csv")
    assert main(["estimate", str(path), *FLAGS, "--unadjusted", "--treated", "7"]) == 2
    assert main(["replicate", "--out", str(tmp_path), "--reps", "0"]) == 2
    assert re.findall(r"Error: (\S+)", capsys.readouterr().err) == ["--treated", "--reps"]
