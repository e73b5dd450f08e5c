"""Starting R leaves the caller's process as it was, or fails with a remedy that works."""

import json
import os
import subprocess
import sys
from contextlib import nullcontext
from types import SimpleNamespace

import pytest
from helpers import run_lyl

import lyl_rbridge as lyl
from lyl_rbridge.r import conda, paths, start

WATCH_THE_ENVIRONMENT = """
import json, os, subprocess, sys
import lyl_rbridge as lyl

def seen():
    child = subprocess.check_output([sys.executable, "-c", "import os; print(dict(os.environb))"])
    return {*os.environb.items(), *eval(child).items()}

before = seen()
nuisance = {"treatment": "share.R"}
result = lyl.estimate(example="paper", learners="cox", folds=2, importance=False, nuisance=nuisance,
                      jobs=int(sys.argv[1]))
changed = sorted({name.decode() for name, _ in before ^ seen()})
print(json.dumps([changed, result.diagnostics["propensity"]["max"]]))
"""


@pytest.mark.parametrize("jobs", [1, 2])
@pytest.mark.slow
def test_the_environment_is_put_back_but_r_files_see_rs(tmp_path, jobs):
    (tmp_path / "Renviron").write_text("SHARE=0.5\n")
    (tmp_path / "share.R").write_text(
        'fit <- function(x, y) as.numeric(Sys.getenv("SHARE"))\n'
        "predict <- function(model, x) rep(model, nrow(x))"
    )
    environment = {name: os.environ[name] for name in os.environ if name != "R_HOME"}
    environment.update(LD_LIBRARY_PATH="/own", R_ENVIRON_USER=f"{tmp_path}/Renviron")
    environment["NOT_TEXT"] = "\udcff"
    command = [sys.executable, "-c", WATCH_THE_ENVIRONMENT, str(jobs)]
    finished = subprocess.run(command, capture_output=True, env=environment, cwd=tmp_path)
    assert finished.returncode == 0, finished.stderr
    changed, propensity = json.loads(finished.stdout)
    assert set(changed) <= {"R_HOME", "R_ARCH", "R_DOC_DIR", "R_INCLUDE_DIR", "R_SHARE_DIR"}
    assert propensity == 0.5


def test_r_has_its_usual_packages_and_so_has_any_that_it_starts(small, tmp_path):
    (tmp_path / "usual.R").write_text(
        """fit <- function(x, y) {
          usual <- paste0("package:", c("methods", "stats", "graphics", "datasets"))
          stopifnot(usual %in% search(), !grepl("DEFAULT_PACKAGES", names(Sys.getenv())))
          0.25
        }
        predict <- function(model, x) rep(model, nrow(x))"""
    )
    fitted = lyl.learners.RClassifier(tmp_path / "usual.R").fit(small[["x1"]], small.A)
    assert fitted.predict_proba(small[["x1"]])[0, 1] == 0.25


@pytest.mark.slow
def test_a_profile_cannot_print_into_the_json(tmp_path):
    (tmp_path / "profile").write_text('cat("Hello\\n"); .Last <- function() cat("Goodbye\\n")')
    environment = {**os.environ, "R_PROFILE_USER": str(tmp_path / "profile")}
    finished = run_lyl("estimate", "--example", "colon", "--unadjusted", "--json", env=environment)
    assert json.loads(finished.stdout)["format"] == 1
    assert ("Hello" in finished.stderr) == (conda.own_r_home() is None)


@pytest.mark.parametrize(
    "code, cause",
    [
        ("raise ImportError(\"symbol 'R_getVar' not found\")", "needs R 4.5"),
        ("raise ImportError('cannot import SexpVectorCCompatibleAbstract')", "are mixed"),
        ("raise SystemExit('no R.dll')", "could not start R: no R.dll"),
        ("import os; os._exit(2)", "crashed"),
    ],
)
def test_setup_fails_if_r_does_not_start(tmp_path, monkeypatch, capsys, code, cause):
    from lyl_rbridge import cli

    (tmp_path / "rpy2.py").write_text(code)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    monkeypatch.setattr("lyl_rbridge.r.install.set_up", lambda *options: None)
    assert cli.main(["setup"]) == 1
    said = capsys.readouterr().err
    uninstall = f"{sys.executable} -m pip uninstall -y rpy2 rpy2-rinterface rpy2-robjects && "
    assert cause in said and ("Make it anew" in said) == (conda.own_r_home() is not None)
    assert (f"{uninstall}{sys.executable} -m pip install" in said) == (conda.own_r_home() is None)


def test_the_advice_suits_r_and_a_mixture_is_known_by_its_versions(monkeypatch):
    monkeypatch.setattr(conda, "own_r_home", lambda: None)
    for version, requirement in [((4, 4), '"rpy2<3.6"'), ((4, 5), "rpy2")]:
        monkeypatch.setattr(start, "r_version", lambda: version)
        assert start.reinstall_advice().endswith(f"pip install {requirement}")
    monkeypatch.setattr(
        start, "library_version", {"rpy2": "3.5.17", "rpy2-rinterface": "3.6.6"}.get
    )
    assert "are mixed" in start.explain_failure(AttributeError())


def test_off_the_path_r_is_found_in_windows_registry(tmp_path, monkeypatch):
    """Against a stand-in for the registry: Windows itself has not been run."""
    (script := tmp_path / "4.10.0" / "bin" / "Rscript").parent.mkdir(parents=True)
    script.touch(0o755)
    monkeypatch.setattr(conda, "own_r_home", lambda: None)
    monkeypatch.delenv("R_HOME", raising=False)
    monkeypatch.setenv("PATH", "")
    with pytest.raises(lyl.SetupError, match="R was not found"):
        paths.rscript()

    def open_key(parent, name):
        if parent == "user":
            raise FileNotFoundError
        return nullcontext(name)

    registry = SimpleNamespace(
        HKEY_CURRENT_USER="user",
        HKEY_LOCAL_MACHINE="machine",
        OpenKeyEx=open_key,
        QueryInfoKey=lambda key: [2],
        EnumKey=lambda key, at: ["4.10.0", "4.9.1"][at],
        QueryValueEx=lambda key, name: [str(tmp_path / key)],
    )
    monkeypatch.setitem(sys.modules, "winreg", registry)
    assert paths.rscript() == str(script)
