"""However a run ends, it leaves nothing in TMPDIR. A TMPDIR with no room is named as the cause."""

import os
import resource
import signal
import subprocess
import sys
import time
from pathlib import Path

import joblib
import psutil
import pytest
from helpers import FLAGS, LYL, run_lyl

from lyl_rbridge.core import scratch
from lyl_rbridge.crossfit.workers.local import LocalPool

pytestmark = pytest.mark.slow
INTERRUPTED = "Interrupted. With --out, the same command resumes.\n"
ANALYSIS = ["estimate", "d.csv", *FLAGS, "--covariates", "x1", "--no-importance", "--jobs", "2"]
ANALYSIS += ["--learners", "cox", "--folds", "2", "--nuisance", "treatment=own.R"]


@pytest.fixture
def temporary(small, tmp_path, monkeypatch):
    """The TMPDIR of commands, which start in a folder with the data."""
    small.to_csv(tmp_path / "d.csv")
    (folder := tmp_path / "temporary").mkdir()
    monkeypatch.setenv("TMPDIR", str(folder))
    monkeypatch.chdir(tmp_path)
    return folder


def write_learner(ending):
    """It leaves a copy of its data in R's temporary folder."""
    Path("own.R").write_text(
        f"fit <- function(x, y) {{ saveRDS(x, tempfile()); file.create('fitting'); {ending} }}\n"
        "predict <- function(model, x) rep(0.5, nrow(x))"
    )


def stopped_when(condition, stop):
    """What the command says when its process group gets the signal, as from a terminal."""
    options = dict(stderr=subprocess.PIPE, text=True, start_new_session=True)
    options["preexec_fn"] = lambda: signal.signal(signal.SIGHUP, signal.SIG_DFL)  # undoes nohup
    with subprocess.Popen([*LYL, *ANALYSIS], **options) as running:
        try:
            while not condition(psutil.Process(running.pid)):
                assert running.poll() is None
                time.sleep(0.01)
            os.killpg(running.pid, stop)
            # The stream closes once loky's tracker has tidied up.
            said = running.communicate(timeout=60)[1]
        finally:
            running.kill()
    # SIGHUP ends the tracker too. The semaphores that it would free hold no data.
    assert stop == signal.SIGHUP or not list(Path("/dev/shm").glob(f"sem.loky-{running.pid}-*"))
    return running.returncode, said


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM, signal.SIGHUP])
def test_a_stopped_command_says_one_line_and_leaves_nothing(temporary, stop):
    write_learner("Sys.sleep(100)")
    assert stopped_when(lambda _: Path("fitting").exists(), stop) == (128 + stop, INTERRUPTED)
    assert not list(temporary.iterdir())


@pytest.mark.skipif(joblib.cpu_count() < 2, reason="workers need two cores")
@pytest.mark.skipif(sys.platform != "linux", reason="it reads /proc")
def test_a_starting_worker_cannot_get_ctrl_c_and_print_a_traceback():
    (pool := LocalPool(1)).start(1, [])
    try:
        (process,) = pool._executor._processes
        status = Path(f"/proc/{process}/status").read_text().split()
    finally:
        pool.dismiss()
    assert int(status[status.index("SigBlk:") + 1], 16) & 1 << (signal.SIGINT - 1)


@pytest.mark.parametrize("ending, status", [("1", 0), ("stop('no')", 1)])
def test_a_command_that_ends_leaves_nothing_of_its_killed_workers(temporary, ending, status):
    write_learner(ending)
    assert run_lyl(*ANALYSIS).returncode == status
    assert Path("fitting").exists() and not list(temporary.iterdir())


def test_a_killed_workers_files_go_at_once():
    before = set(os.listdir(scratch.folder()))
    (pool := LocalPool(1)).start(1, [])
    pool._started[0].result()
    (own,) = set(os.listdir(scratch.folder())) - before
    assert list(Path(scratch.folder(), own).rglob("Rtmp*"))
    pool.dismiss()
    assert set(os.listdir(scratch.folder())) == before


ENDS_WHILE_READING = """
import os, signal, sys
import lyl_rbridge as lyl
from lyl_rbridge.tables.readers import statistical
statistical.columns_to_read = lambda *_: os.kill(os.getpid(), int(sys.argv[1]))
lyl.estimate("d.dta.gz", time="time", status="status", treatment="A", horizon=25, unadjusted=True)
"""


@pytest.mark.needs("haven")
@pytest.mark.skipif(sys.platform != "linux", reason="elsewhere the copy has a name")
def test_a_script_that_is_killed_leaves_no_unpacked_copy(temporary, small):
    small.to_stata("d.dta.gz")
    killed = subprocess.run([sys.executable, "-c", ENDS_WHILE_READING, str(int(signal.SIGTERM))])
    assert killed.returncode == -signal.SIGTERM
    assert not [path for path in temporary.rglob("*") if path.is_file()]


@pytest.mark.needs("haven")
@pytest.mark.parametrize("file, room", [("d.csv", 10), ("d.dta.gz", 100_000)])
def test_no_room_is_blamed_on_neither_r_nor_the_file(temporary, small, file, room):
    """A limit on the size of files stands in for a full disk."""
    small.sample(5000, replace=True).to_stata("d.dta.gz")
    finished = run_lyl(
        *("estimate", file, *FLAGS, "--unadjusted", "--min-count", 5),
        env=os.environ | {"PYTHONDONTWRITEBYTECODE": "1"},
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (room, room)),
    )
    assert finished.stderr.startswith(f"Error: The temporary folder {temporary} has no room")
    assert "TMPDIR" in finished.stderr and not list(temporary.iterdir())
