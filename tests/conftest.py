import importlib.util
import os
import sys
from functools import cache

import pandas as pd
import pytest
from helpers import DATA

import lyl_rbridge as lyl
from lyl_rbridge.analysis import assemble
from lyl_rbridge.r import session


def pytest_configure(config):
    config.addinivalue_line("markers", "needs(*packages): R or Python packages that a test uses")
    config.addinivalue_line("markers", "slow: run by `make test-slow`, not by `make test`")
    # Printed results wrap to the terminal, whose width must not decide a test.
    os.environ["COLUMNS"] = "80"


@cache
def why_missing(package):
    if package in ("distributed", "hypothesis", "sklearn"):
        return None if importlib.util.find_spec(package) else f"{package} is not installed"
    try:
        found = session.call("session", "versions", packages=[package])["versions"][0]
    except lyl.SetupError as error:
        return str(error)
    return None if found else f"the R package {package} is not installed: run `make setup`"


def pytest_runtest_setup(item):
    for marker in item.iter_markers("needs"):
        for reason in filter(None, map(why_missing, marker.args)):
            (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(reason)


@pytest.fixture(autouse=True, scope="session")
def failed_parts_raise():
    """A user gets a warning, which a test would overlook. Gives the function that warns."""

    def reraise(part, error):
        raise error

    with pytest.MonkeyPatch.context() as patch:
        warn = assemble.leave_out
        patch.setattr(assemble, "leave_out", reraise)
        yield warn


@pytest.fixture
def failed_parts_warn(failed_parts_raise, monkeypatch):
    monkeypatch.setattr(assemble, "leave_out", failed_parts_raise)


@pytest.fixture(autouse=True)
def close_figures():
    """pyplot keeps each figure that a test asks for, and warns a later test once it has 20."""
    yield
    if pyplot := sys.modules.get("matplotlib.pyplot"):
        pyplot.close("all")


@pytest.fixture
def reference():
    return pd.read_csv(DATA / "paper_n1000.csv")


@pytest.fixture
def small():
    return lyl.simulate("paper", 240, seed=11)
