"""A conda environment works without activation, and nothing of the user's R leaks into it."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest
from helpers import run_lyl

from lyl_rbridge.r import conda, install

pytestmark = pytest.mark.skipif(conda.own_r_home() is None, reason="this is no conda environment")
from_the_lock = pytest.mark.skipif(
    not Path(sys.prefix, "pyvenv.cfg").exists(), reason="this environment is not from the lock"
)


@pytest.fixture
def hostile(tmp_path):
    """The variables of a user with another R, whose every library and start-up file is broken."""
    library = tmp_path / "R" / "x86_64-conda-linux-gnu-library" / "4.5"
    for package in ("survival", "stats", "onlyMine"):
        (library / package).mkdir(parents=True)
        (library / package / "DESCRIPTION").write_text(f"Package: {package}\nVersion: 0.1\n")
    (tmp_path / ".Rprofile").write_text('quit(status = 3, save = "no")')
    (tmp_path / ".Renviron").write_text(f"R_LIBS={library}\nR_HOME={tmp_path}\nSHARE=0.5\n")
    site = tmp_path / ".local/lib/python{}.{}/site-packages".format(*sys.version_info)
    site.mkdir(parents=True)
    (site / "numpy.py").write_text("raise SystemExit('the home was imported from')")
    folders = ("HOME", "R_HOME", "RHOME", "R_SHARE_DIR", "LD_LIBRARY_PATH")
    return {
        **dict.fromkeys(folders, str(tmp_path)),
        **dict.fromkeys(("R_LIBS", "R_LIBS_SITE", "LYL_R_LIBRARY"), str(library)),
        "R_PROFILE": str(tmp_path / ".Rprofile"),
        "R_DEFAULT_PACKAGES": "onlyMine",
        "PATH": os.defpath,
    }


@from_the_lock
@pytest.mark.slow
def test_strict_holds_in_workers_whatever_the_user_has_set(hostile, tmp_path):
    del hostile["LYL_R_LIBRARY"]
    (tmp_path / "share.R").write_text(
        "stopifnot(identical(.libPaths(), normalizePath(.Library)), dir.exists(R.home('share')))\n"
        'fit <- function(x, y) as.numeric(Sys.getenv("SHARE"))\n'
        "predict <- function(model, x) rep(model, nrow(x))"
    )
    options = "--example paper --learners cox --folds 2 --no-importance --jobs 2 --strict --json"
    own = ["--nuisance", "treatment=share.R"]
    finished = run_lyl("estimate", *options.split(), *own, env=hostile, cwd=tmp_path)
    assert finished.returncode == 0, finished.stderr
    assert [one for one in finished.stderr.splitlines() if not one.startswith("Warning: ")] == []
    assert json.loads(finished.stdout)["diagnostics"]["propensity"]["max"] == 0.5


@from_the_lock
@pytest.mark.slow
def test_the_private_library_hides_nothing_of_the_environments(hostile, tmp_path):
    finished = run_lyl("doctor", env={**hostile, "PATH": ""}, cwd=tmp_path)
    assert "matches the lock" in finished.stdout and "Everything works" in finished.stdout


def test_an_rpy2_that_chose_another_r_is_refused_with_the_remedy(tmp_path):
    (tmp_path / "other").mkdir()
    for entry in conda.own_r_home().iterdir():
        (tmp_path / "other" / entry.name).symlink_to(entry)
    code = "import rpy2.rinterface, lyl_rbridge; lyl_rbridge.load_example('colon')"
    environment = {**os.environ, "R_HOME": str(tmp_path / "other")}
    finished = subprocess.run([sys.executable, "-c", code], env=environment, capture_output=True)
    assert f"os.environ['R_HOME'] = '{conda.own_r_home()}'" in finished.stderr.decode()


@pytest.mark.needs("randomForestSRC")
def test_setup_builds_nothing_over_condas_packages(tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("LYL_R_LIBRARY", str(tmp_path / "library"))
    (tarball := tmp_path / "carried.tar.gz").touch()
    install.set_up(tarball)
    assert "carried.tar.gz was not installed" in capsys.readouterr().err
    assert not (tmp_path / "library").exists()
