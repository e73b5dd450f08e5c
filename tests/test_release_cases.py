"""The comparison with an earlier commit covers every option, and can tell a change."""

import importlib
from pathlib import Path

import pytest

from lyl_rbridge.core.options.settings import OPTIONS


@pytest.fixture
def benchmark(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[1] / "benchmarks")
    return importlib.import_module("against_release")


def test_every_option_is_in_a_case(benchmark):
    cases = [benchmark.USUAL, *benchmark.ANALYSES.values()]
    assert set(OPTIONS) <= {name for case in cases for name in case if case[name] is not None}


@pytest.mark.parametrize("changed", [[1.0 + 1e-7, "a"], [1.0, "b"], [1.0], [None, "a"]])
def test_a_change_is_a_difference(benchmark, changed):
    old = {"table": [1.0, "a"]}
    assert not list(benchmark.differences(old, {"table": [1.0 + 1e-10, "a"], "later": 1}))
    assert len(list(benchmark.differences(old, {"table": changed}))) == 1
