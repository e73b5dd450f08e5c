"""Starting R leaves the caller's process as it was, or fails with a remedy that works."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest
from helpers import FLAGS, run_lyl

import lyl_rbridge as lyl
from lyl_rbridge.core import scratch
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
    assert (changed, propensity) == ([], 0.5)


def python(code, **options):
    finished = subprocess.run([sys.executable, "-c", code], capture_output=True, **options)
    assert finished.returncode == 0, finished.stderr
    return finished.stdout.decode().split()


A_FIT = """
import lyl_rbridge as lyl
data = lyl.simulate("paper", 100, seed=1)
fitted = lyl.learners.Logistic(seed=1).fit(data[["x1"]], data.A)
"""


@pytest.mark.slow
def test_the_callers_own_rpy2_code_finds_rs_files_after_a_fit():
    # R loads LAPACK from its home when it is first needed.
    own = """
import os
print("R_HOME" in os.environ)
from rpy2.robjects import r
fitted.predict_proba(data[["x1"]])
print(r("solve(matrix(4))")[0], r("dir.exists(R.home('library'))")[0])
"""
    environment = {name: os.environ[name] for name in os.environ if name != "R_HOME"}
    assert python(A_FIT + own, env=environment) == ["False", "0.25", "True"]


@pytest.mark.slow
def test_our_seed_does_not_fix_the_callers_first_draw_in_r():
    code = A_FIT + "from rpy2.robjects import r; print(r('runif(1)')[0])"
    assert python(code) != python(code)


CHECK_THE_GENERATOR = """
from rpy2.robjects import r
drawing = lyl.learners.RClassifier("draws.R")
for setting in ("set.seed(3)", "rm(.Random.seed)"):
    r(f"RNGkind('Wichmann-Hill', 'Box-Muller'); {setting}")
    r("state <- function() list(globalenv()$.Random.seed, RNGkind()); before <- state()")
    drawing.fit(data[["x1"]], data.A).predict_proba(data[["x1"]])
    print(r("identical(state(), before)")[0])
"""


@pytest.mark.slow
def test_the_callers_generator_and_stream_are_as_they_were(tmp_path):
    (tmp_path / "draws.R").write_text(
        "fit <- function(x, y) runif(1)\npredict <- function(model, x) runif(nrow(x))"
    )
    assert python(A_FIT + CHECK_THE_GENERATOR, cwd=tmp_path) == ["True", "True"]


CRUDE = ("estimate", "--example", "colon", "--unadjusted", "--jobs", 1)


@pytest.mark.slow
def test_variables_of_a_calling_r_do_not_reach_ours():
    stray = dict(R_TESTS="startup.Rs", R_BATCH="1", R_SESSION_TIME_LIMIT_ELAPSED="0.001")
    environment = os.environ | stray | {"_R_RNG_VERSION_": "none"}
    finished = run_lyl(*CRUDE, env=environment)
    assert finished.returncode == 0, finished.stderr
    code = "from lyl_rbridge.r import rscript; print(rscript.installed()['R'])"
    assert python(code, env=environment) == python(code)


@pytest.mark.skipif(sys.platform != "linux", reason="elsewhere the folder is refused")
@pytest.mark.slow
def test_r_keeps_its_files_in_a_tmpdir_whose_name_it_would_refuse(tmp_path):
    (folder := tmp_path / 'my "own" scratch').mkdir()
    code = A_FIT + "from rpy2.robjects import r; print(r('normalizePath(tempdir())')[0])"
    used = " ".join(python(code, env=os.environ | {"TMPDIR": str(folder)}))
    assert used.startswith(str(folder)) and not list(folder.iterdir())


def test_with_no_other_path_to_such_a_folder_tmpdir_is_named(tmp_path, monkeypatch):
    (folder := tmp_path / "my scratch" / "ours").mkdir(parents=True)
    monkeypatch.setattr(scratch, "folder", lambda: str(folder))
    monkeypatch.setattr(scratch, "OPEN_FILES", str(tmp_path / "no proc"))
    with pytest.raises(lyl.SetupError, match=r"my scratch'. Set TMPDIR"):
        start.set_for_r({})


@pytest.mark.needs("haven")
@pytest.mark.slow
def test_accents_in_paths_do_no_harm_in_the_c_locale(small, tmp_path):
    package = (folder := tmp_path / "données") / "lyl_rbridge"
    shutil.copytree(Path(lyl.__file__).parent, package)
    small.to_stata(folder / "d.dta")
    environment = os.environ | dict(PYTHONPATH=str(folder), TMPDIR=str(folder), LC_ALL="C")
    command = ["estimate", folder / "d.dta", *FLAGS, "--unadjusted"]
    finished = run_lyl(*command, env=environment, cwd=tmp_path)
    assert finished.returncode == 0, finished.stderr


@pytest.mark.slow
def test_an_r_that_gives_up_is_quoted_and_not_called_broken():
    finished = run_lyl(*CRUDE, env=os.environ | {"R_MAX_NUM_DLLS": "5"})
    assert finished.returncode and "R_MAX_NUM_DLLS" in finished.stderr.strip().splitlines()[-1]
    assert "pip" not in finished.stderr


def test_an_unknown_failure_is_quoted_and_points_to_the_doctor():
    said = start.explain_failure(OSError("too many open files"))
    assert "too many open files" in said and "lyl doctor" in said and "pip" not in said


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
    assert json.loads(finished.stdout)["format"] == 4
    assert ("Hello" in finished.stderr) == (conda.own_r_home() is None)


@pytest.mark.parametrize(
    "code, cause, is_broken",
    [
        ("raise ImportError(\"symbol 'R_getVar' not found\")", "needs R 4.5", True),
        ("raise ImportError('cannot import SexpVectorCCompatibleAbstract')", "are mixed", True),
        ("raise SystemExit('no R.dll')", "could not start R: no R.dll", False),
        ("import os; os._exit(2)", "with the status 2", False),
        ("import os; os.abort()", "crashed", True),
    ],
)
def test_setup_fails_if_r_does_not_start(tmp_path, monkeypatch, capsys, code, cause, is_broken):
    from lyl_rbridge import cli

    (tmp_path / "rpy2.py").write_text(code)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    monkeypatch.setattr("lyl_rbridge.r.install.set_up", lambda *options: None)
    assert cli.main(["setup"]) == 1
    said = capsys.readouterr().err
    uninstall = f"{sys.executable} -m pip uninstall -y rpy2 rpy2-rinterface rpy2-robjects && "
    in_conda = conda.own_r_home() is not None
    assert cause in said and ("Make it anew" in said) == (is_broken and in_conda)
    assert (f"{uninstall}{sys.executable} -m pip install" in said) == (is_broken and not in_conda)


def test_the_advice_suits_r_and_a_mixture_is_known_by_its_versions(monkeypatch):
    monkeypatch.setattr(conda, "own_r_home", lambda: None)
    for version, requirement in [((4, 4), '"rpy2<3.6"'), ((4, 5), "rpy2")]:
        monkeypatch.setattr(start, "r_version", lambda version=version: version)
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
    monkeypatch.setattr(paths, "sys", SimpleNamespace(platform="win32"))
    monkeypatch.setattr("rpy2.situation.r_home_from_registry", lambda: str(script.parents[1]))
    assert paths.rscript() == str(script)


@pytest.mark.skipif(os.name != "posix", reason="it hides the user's entry in /etc/passwd")
def test_a_containers_user_needs_no_home(monkeypatch):
    for name in ("LYL_R_LIBRARY", "XDG_DATA_HOME", "HOME"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setattr("pwd.getpwuid", {}.__getitem__)
    assert paths.private_library().parent.name == "lyl_rbridge"
