"""The lock holds all that we need, and `--strict` means it."""

import copy
import re
from pathlib import Path

import pytest
from helpers import effects_only

import lyl_rbridge as lyl
from lyl_rbridge.r import conda, versions

LOCK = versions.read_lock()


@pytest.fixture
def as_locked(monkeypatch, tmp_path):
    """What the pinned environment would report, for a test to spoil."""
    packages = {name: (version, "DiagrammeR") for name, version in LOCK.r_packages.items()}
    found = versions.describe_r(LOCK.builds["r-base"][0], packages)
    found.update(copy.deepcopy(versions.python_versions()), python=LOCK.builds["python"][0])
    for name in found["python_packages"]:
        found["python_packages"][name] = LOCK.python_libraries[name]
    builds = {"-".join((name, *build)) for name, build in LOCK.builds.items()}
    monkeypatch.setattr(conda, "own_r_home", lambda: tmp_path)
    monkeypatch.setattr(conda, "installed_builds", lambda: builds)
    monkeypatch.setattr("sys.path", [str(tmp_path)])
    return found


def test_every_package_is_pinned_exactly_and_no_host_is_named():
    text = versions.LOCK_FILE.read_text()
    lines = [line for line in text.splitlines() if not line.startswith(("#", "source "))]
    exact = r"[a-z,]+ [\w.-]+=[\w.!+]+=[\w.]+ [0-9a-f]{64}( (R|python):[\w.-]+=[\w.+-]+)*"
    assert len(lines) > 300 and [line for line in lines if not re.fullmatch(exact, line)] == []
    assert "://" not in text


def test_the_lock_has_all_that_the_package_asks_for():
    project = (Path(__file__).parents[2] / "pyproject.toml").read_text()
    asked = dict(re.findall(r'"([a-z0-9-]+)>=([0-9.]+)"', project))
    assert "numpy" in asked and set(versions.R_PACKAGES) <= set(LOCK.r_packages)
    for name, oldest in asked.items():
        locked = LOCK.python_libraries.get(name) or LOCK.builds[name][0]
        assert list(map(int, locked.split(".")[:2])) >= list(map(int, oldest.split(".")[:2]))


def test_each_kind_of_difference_is_named(as_locked, tmp_path):
    assert versions.lock_differences(as_locked) == []
    as_locked["randomForestSRC_build"], as_locked["r_packages"]["mgcv"] = "slim", "1.0"
    as_locked["r_dependencies"]["Matrix"], as_locked["python_packages"]["numpy"] = "1.1", "1.2"
    (tmp_path / "cloudpickle-1.3.dist-info").mkdir()
    (tmp_path / "cloudpickle-1.3.dist-info/METADATA").write_text("Version: 1.3")
    conda.installed_builds().remove("-".join(("libopenblas", *LOCK.builds["libopenblas"])))
    named = ["mgcv is 1.0", "numpy is 1.2", "Matrix 1.1", "slim", "cloudpickle 1.3", "libopenblas"]
    differences = versions.lock_differences(as_locked)
    assert len(differences) == len(named)
    assert all(words in difference for words, difference in zip(named, differences, strict=True))


def test_the_same_versions_built_elsewhere_are_not_the_lock(as_locked, monkeypatch):
    monkeypatch.setattr(conda, "own_r_home", lambda: None)
    assert "not the builds" in versions.lock_differences(as_locked)[0]


def test_strict_refuses_a_difference_and_results_record_it(small, monkeypatch):
    monkeypatch.setitem(versions.r_versions()["r_packages"], "mgcv", "1.0")
    with pytest.raises(lyl.SetupError, match=r"mgcv is 1.0; the lock has .*make setup"):
        effects_only(small, strict=True)
    record = effects_only(small).provenance
    assert any("mgcv is 1.0" in one for one in record["lock_differences"])
    assert "Matrix" in record["versions"]["r_dependencies"]
