"""Imports point one way, from the command down to the method, even those made by a string."""

import ast
import re
from importlib.util import resolve_name
from pathlib import Path

import pytest

import lyl_rbridge

PACKAGE = Path(lyl_rbridge.__file__).parent
EVERYWHERE = {"core", "errors", "features", "version"}
MAY_ALSO_IMPORT = {
    **dict.fromkeys([*EVERYWHERE, "method", "r"], ()),
    "tables": ("r",),
    "cohort": ("tables", "method"),
    "learners": ("cohort", "tables", "r", "method"),
    "crossfit": ("learners", "r", "method"),
    "estimators": ("cohort", "tables", "crossfit", "learners", "r", "method"),
    "inference": ("cohort", "tables", "method"),
    "results": ("cohort", "tables", "method"),
    "analysis": (
        *("results", "inference", "estimators", "crossfit", "learners"),
        *("cohort", "tables", "r", "method"),
    ),
    "cli": ("analysis", "results", "estimators", "crossfit", "tables", "r"),
}
MODULE_NAME = r"(lyl_rbridge\.|\.\.+)\w[\w.]*"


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
        elif isinstance(node, ast.Constant) and re.fullmatch(MODULE_NAME, str(node.value)):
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
    code = 'def start(): import_module("..estimators.scoring", __package__)'
    assert imported_by(code, "lyl_rbridge.crossfit") == {"estimators"}


def test_every_package_has_its_place(imports):
    assert imports.keys() - {"__init__", "__main__"} == MAY_ALSO_IMPORT.keys()


@pytest.mark.parametrize("package", sorted(MAY_ALSO_IMPORT))
def test_a_package_imports_only_those_below(imports, package):
    assert imports[package] <= {*EVERYWHERE, *MAY_ALSO_IMPORT[package]}


def test_the_cross_fitter_knows_nothing_of_arms_causes_or_horizons():
    code = "".join(path.read_text("utf-8") for path in (PACKAGE / "crossfit").glob("*.py"))
    assert not re.findall(r"\b(?:arms?|causes?|horizons?|treatment|cohort)\b", code)
