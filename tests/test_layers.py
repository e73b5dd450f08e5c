"""Imports point one way, from the command down to the maths, even those made by a string."""

import ast
import re
from graphlib import TopologicalSorter
from importlib.util import resolve_name
from pathlib import Path

import pytest

import lyl_rbridge

PACKAGE = Path(lyl_rbridge.__file__).parent
FITTING = {"learners", "crossfit", "estimators", "imputation", "workers"}
NEVER_IMPORTS = {
    "maths": {"inputs", "r", "scores", *FITTING},
    "inputs": {"scores", *FITTING},
    "workers": {"inputs", "scores", *FITTING},
    "learners": {"inputs", "scores", *FITTING},
    "crossfit": {"inputs", "scores", "options"},
    "scores": FITTING,
    "estimators": {"inference", "results"},
    "inference": {"results", *FITTING},
    "diagnostics": {"results", *FITTING},
    "disclosure": FITTING,
    "prediction": {"results", "scores", "inference", *FITTING},
    "results": {"inputs", "r", "scores", "inference", "diagnostics", "disclosure", *FITTING},
}


def run_at_import_or_later(node):
    """Every node but those that only a type checker reads."""
    yield node
    if not (isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING"):
        for child in ast.iter_child_nodes(node):
            yield from run_at_import_or_later(child)


def imported_by(code, package):
    names = []
    for node in run_at_import_or_later(ast.parse(code)):
        if isinstance(node, ast.Import):
            names += [one.name for one in node.names]
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            names += [f"{module}.{one.name}" for one in node.names]
        elif isinstance(node, ast.Constant) and isinstance(node.value, str):
            if re.fullmatch(r"(lyl_rbridge\.|\.\.+)\w[\w.]*", node.value):
                names.append(resolve_name(node.value, package))
    return {name.split(".")[1] for name in names if name.startswith("lyl_rbridge.")}


@pytest.fixture(scope="module")
def imports():
    found = {}
    for path in PACKAGE.rglob("*.py"):
        parts = path.relative_to(PACKAGE).with_suffix("").parts
        others = imported_by(path.read_text("utf-8"), ".".join(["lyl_rbridge", *parts[:-1]]))
        found.setdefault(parts[0], set()).update(others - {parts[0]})
    return found


def test_an_import_by_a_string_is_seen():
    code = 'def start(): import_module("..estimators.by_fold", __package__)'
    assert imported_by(code, "lyl_rbridge.workers") == {"estimators"}


def test_no_room_leads_back_to_itself(imports):
    order = list(TopologicalSorter(imports).static_order())
    assert order.index("examples") < order.index("analysis") < order.index("simulation")


@pytest.mark.parametrize("room", NEVER_IMPORTS)
def test_a_room_imports_only_those_below(imports, room):
    assert imports[room] and not imports[room] & NEVER_IMPORTS[room]


def test_the_cross_fitter_knows_nothing_of_arms_causes_or_horizons():
    code = "".join(path.read_text("utf-8") for path in (PACKAGE / "crossfit").glob("*.py"))
    assert not re.findall(r"\b(?:arms?|causes?|horizons?|treatment|cohort)\b", code)
