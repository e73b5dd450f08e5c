"""Imports point one way, from the command down to the maths."""

import re
from pathlib import Path

import pytest

import lyl_rbridge

NEVER_IMPORTS = {
    "maths": {"inputs", "learners", "fitting", "inference", "diagnostics", "results", "r"},
    "inputs": {"learners", "fitting", "inference", "diagnostics", "results", "examples"},
    "learners": {"inputs", "fitting", "inference", "diagnostics", "results"},
    "fitting": {"inference", "diagnostics", "results"},
    "inference": {"diagnostics", "results"},
    "diagnostics": {"results"},
    "results": {"inputs", "learners", "fitting", "inference", "diagnostics", "disclosure", "r"},
}


@pytest.mark.parametrize("layer", NEVER_IMPORTS)
def test_a_layer_imports_only_those_below(layer):
    sources = (Path(lyl_rbridge.__file__).parent / layer).rglob("*.py")
    code = "".join(path.read_text("utf-8") for path in sources)
    imported = set(re.findall(r"from \.\.+(\w+)", code))
    assert imported and not imported & {*NEVER_IMPORTS[layer], "simulation", "analysis", "cli"}
