"""What a caller in Python sees of the options."""

import ast
import inspect
import re
import runpy
import typing
from pathlib import Path

import pytest
from helpers import FLAGS, estimate

import lyl_rbridge as lyl
from lyl_rbridge.cli import main
from lyl_rbridge.core.options import flag
from lyl_rbridge.core.options.settings import OPTIONS

ROOT = Path(__file__).parents[1]


def test_every_option_is_a_typed_and_documented_keyword():
    parameters = inspect.signature(lyl.estimate).parameters
    assert set(parameters) == {"data", "importance", "misspelt", *OPTIONS}
    documented = re.findall(r"^(\w+)\n {4}\S", inspect.getdoc(lyl.estimate), re.MULTILINE)
    assert set(documented) == set(parameters) - {"misspelt"}
    assert set(typing.get_type_hints(lyl.estimate)) >= set(parameters)


@pytest.mark.parametrize(
    "file, line",
    [
        ("analysis/api.py", "    repeats: int = 1,\n"),
        ("results/result.py", '    risks = _table("risks")\n'),
    ],
)
def test_the_keywords_and_tables_are_those_that_are_declared(file, line):
    code = (Path(lyl.__file__).parent / file).read_text("utf-8")
    rewritten = runpy.run_path(ROOT / "scripts" / "write_declarations.py")["WRITERS"][file]
    assert line in code and rewritten(code.replace(line, "")) == code, "Run `make generate`."


def test_errors_name_only_real_options_and_never_spell_a_flag_themselves():
    known = {*OPTIONS, *inspect.signature(lyl.replicate).parameters}
    flags = re.compile("|".join(flag(name) + r"\b" for name in known))
    package = Path(lyl.__file__).parent
    for path in set(package.rglob("*.py")) - set(package.glob("cli/*.py")):
        code = path.read_text("utf-8")
        assert set(re.findall(r"\boption\(['\"](\w+)", code)) <= known, path
        raised = [node for node in ast.walk(ast.parse(code)) if isinstance(node, ast.Raise)]
        assert not flags.findall(" ".join(map(ast.unparse, raised))), path


def test_a_blank_that_no_one_has_is_named_with_its_column(small):
    with pytest.raises(lyl.InputError, match=r"^`censored` is \"\", but 'status' has no blank"):
        estimate(small, censored="")


def test_a_misspelt_keyword_gets_a_suggestion(small):
    with pytest.raises(lyl.InputError, match="Did you mean 'cluster'"):
        estimate(small, clusters="x1")


def test_errors_name_keywords_in_python_and_flags_at_the_prompt(small, tmp_path, capsys):
    with pytest.raises(lyl.InputError, match=r"^`treated` is '--folds', which"):
        estimate(small, treated="--folds")
    with pytest.raises(lyl.InputError, match=r"^`reps` must be"):
        lyl.replicate(tmp_path, reps=0)
    small.to_csv(path := tmp_path / "d.csv")
    assert main(["estimate", str(path), *FLAGS, "--unadjusted", "--treated", "7"]) == 2
    assert main(["replicate", "--out", str(tmp_path), "--reps", "0"]) == 2
    assert re.findall(r"Error: (\S+)", capsys.readouterr().err) == ["--treated", "--reps"]
