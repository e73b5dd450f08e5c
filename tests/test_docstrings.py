"""Every public name documents its parameters, and has an example that runs as printed."""

import doctest
import inspect
import re
from functools import cache

import matplotlib
import pytest
from helpers import needs_forests

import lyl_rbridge as lyl
from lyl_rbridge.core.document.tables import TABLES
from lyl_rbridge.results.plots import Plots

PARTS = {"warnings", "warning_details", "diagnostics", "provenance"}


def members(owner):
    return {f"{owner.__name__}.{n}": one for n, one in vars(owner).items() if n[0] != "_"}


PUBLIC = {name: getattr(lyl.learners, name) for name in lyl.learners.__all__}
PUBLIC |= {name: one for name in lyl.__all__ if callable(one := getattr(lyl, name))}
PUBLIC |= members(lyl.Result) | members(lyl.Study) | members(Plots)
ERRORS = {n for n, one in PUBLIC.items() if isinstance(one, type) and issubclass(one, Exception)}
WITH_EXAMPLE = PUBLIC.keys() - ERRORS - {f"Result.{name}" for name in PARTS} | {"LylError"}


def test_every_public_name_says_what_it_takes():
    assert {f"Result.{name}" for name in TABLES} <= PUBLIC.keys()
    for name, public in PUBLIC.items():
        text = inspect.getdoc(public)
        assert text and ("Examples\n" in text) == (name in WITH_EXAMPLE), name
        if callable(public) and name not in {*ERRORS, "Result", "Study"}:
            parameters = set(inspect.signature(public).parameters) - {"self", "misspelt"}
            assert parameters <= set(re.findall(r"^(\w+)\n {4}\S", text, re.MULTILINE)), name


@needs_forests
@pytest.mark.needs("glmnet", "ranger")
@pytest.mark.slow
def test_the_examples_run(tmp_path, monkeypatch):
    matplotlib.use("Agg")
    monkeypatch.chdir(tmp_path)
    estimate, once = lyl.estimate, cache(lyl.estimate)

    def remembering(*data, **options):
        return (estimate if data or "nuisance" in options else once)(*data, **options)

    monkeypatch.setattr(lyl, "estimate", remembering)
    runner = doctest.DocTestRunner()
    for name in sorted(WITH_EXAMPLE):
        text = inspect.getdoc(PUBLIC[name])
        found = runner.run(doctest.DocTestParser().get_doctest(text, {"lyl": lyl}, name, None, 0))
        assert found.attempted and not found.failed, name
