import importlib
import os
import signal
import subprocess
import sys
import threading
import time
from dataclasses import replace

import joblib
import psutil
import pytest
from helpers import (
    FLAGS,
    LYL,
    Counted,
    Exponential,
    Fatal,
    effects_only,
    estimate,
    needs_forests,
    run_lyl,
    small_forests,
)

import lyl_rbridge as lyl
from lyl_rbridge.crossfit.workers.checkpoints import read_checkpoint
from lyl_rbridge.crossfit.workers.local import LocalPool, hire, workers_for_one_run
from lyl_rbridge.crossfit.workers.runner import open_runner
from lyl_rbridge.crossfit.workers.tasks import Task
from lyl_rbridge.estimators.nuisance_learners import NuisanceLearners
from lyl_rbridge.r.versions import r_versions

two_cores = pytest.mark.skipif(joblib.cpu_count() < 2, reason="workers need two cores")

# Fits at once until some folds are saved, and then stays in native code while the gate is there.
GATED = """
fit <- function(x, y) {
  if (file.exists("gate") && length(Sys.glob("out/checkpoints/*/*.npz")) > 2) {
    file.create("waiting")
    repeat crossprod(matrix(1, 3000, 3000))
  }
  mean(y)
}
predict <- function(model, x) rep(model, nrow(x))
"""


@needs_forests
@pytest.mark.parametrize(
    "options", [{}, small_forests(), dict(learners="auto")], ids=["cox", "rf", "auto"]
)
@pytest.mark.slow
def test_results_are_identical_for_any_number_of_workers(small, options, monkeypatch):
    alone = estimate(small, jobs=1, **options).to_dict()
    # The caller might otherwise finish before a worker has started.
    monkeypatch.setattr(NuisanceLearners, "has_users_code", True)
    assert estimate(small, jobs=2, **options).to_dict() == alone


@pytest.mark.slow
def test_threads_in_a_script_with_no_main_guard(tmp_path):
    (tmp_path / "script.py").write_text(
        """
from concurrent.futures import ThreadPoolExecutor
import lyl_rbridge as lyl
def run(jobs):
    options = dict(learners="cox", importance=False, seed=1, jobs=jobs)
    return lyl.estimate(example="paper", **options).to_json()
print(len(set(ThreadPoolExecutor(3).map(run, [1, 2, 1]))))
"""
    )
    finished = subprocess.run(
        [sys.executable, tmp_path / "script.py"], capture_output=True, text=True
    )
    assert (finished.stdout, finished.stderr) == ("1\n", "")


@two_cores
@pytest.mark.slow
def test_a_dead_worker_names_its_task_and_the_next_run_works(small):
    with pytest.raises(lyl.WorkerError, match=r"died while .*'the propensity, learner 1"):
        effects_only(small, nuisance={"treatment": [Fatal(), "glm"]}, jobs=2)
    assert effects_only(small, jobs=2).to_dict() == effects_only(small).to_dict()


def wait_until(condition, seconds=90):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def alive(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


@pytest.mark.parametrize(
    "stop, jobs", [(signal.SIGKILL, 2), (signal.SIGINT, 2), (signal.SIGINT, 1)]
)
@pytest.mark.slow
def test_a_stopped_run_leaves_no_process_and_resumes(small, tmp_path, stop, jobs):
    small.to_csv(tmp_path / "d.csv")
    (tmp_path / "gated.R").write_text(GATED)
    (tmp_path / "gate").touch()
    command = ["estimate", "d.csv", *FLAGS, "--covariates", "x1", "--no-importance", "--json"]
    command += ["--learners", "cox", "--nuisance", "treatment=gated.R", "--out", "out"]
    running = subprocess.Popen(
        [*LYL, *command, "--jobs", str(jobs)],
        cwd=tmp_path,
        stderr=subprocess.PIPE,
        start_new_session=True,
    )
    try:
        wait_until((tmp_path / "waiting").exists)
        family = psutil.Process(running.pid).children(recursive=True)
        (os.killpg if stop == signal.SIGINT else os.kill)(running.pid, stop)
        assert b"Traceback" not in running.communicate(timeout=30)[1]
        wait_until(lambda: not any(map(alive, family)), 30)
    finally:
        running.kill()
    if stop == signal.SIGINT:
        assert running.returncode == 130
        return
    (tmp_path / "gate").unlink()
    saved = {path: read_checkpoint(path) for path in tmp_path.glob("out/checkpoints/*/*.npz")}
    folds = {path: path.stat().st_mtime_ns for path, output in saved.items() if output.arrays}
    keeping = ["--checkpoints", "out/checkpoints"]
    assert run_lyl(*command, *keeping, "--jobs", 1, cwd=tmp_path).returncode == 0
    assert folds and folds == {path: path.stat().st_mtime_ns for path in folds}
    resumed = lyl.load(tmp_path / "out")
    options = dict(covariates=["x1"], folds=10, nuisance={"treatment": tmp_path / "gated.R"})
    fresh = effects_only(tmp_path / "d.csv", seed=resumed.provenance["seed"], **options)
    assert resumed.effects.equals(fresh.effects)


@pytest.mark.slow
def test_checkpoints_are_keyed_by_what_decides_the_fits(small, tmp_path, monkeypatch):
    calls, call = [], Task.__call__
    monkeypatch.setattr(
        Task, "__call__", lambda task, shared: calls.append(task) or call(task, shared)
    )

    def tasks_run(data, **options):
        calls.clear()
        effects_only(data, checkpoints=tmp_path, **options)
        return len(calls) - 1  # the crude fit is never saved

    assert tasks_run(small) == 3
    assert tasks_run(small.assign(g=small.x1 > 0), by="g", time_unit="days") == 0
    next(tmp_path.glob("*/*.npz")).write_bytes(b"PK damaged")
    assert tasks_run(small) == 1
    for options in (dict(seed=2), dict(horizon=24), dict(formula={"1": "x1"}), dict(treated=0)):
        assert tasks_run(small, **options) == 3
    assert tasks_run(small.assign(x1=small.x1.mask(small.index == 5, 0))) == 3
    monkeypatch.setitem(r_versions()["r_packages"], "haven", "9")
    assert tasks_run(small) == 0
    monkeypatch.setitem(r_versions(), "R", "9")
    assert tasks_run(small) == 3


@pytest.mark.slow
def test_in_a_pools_worker_one_job_runs(tmp_path):
    (script := tmp_path / "pool.py").write_text(
        """
import multiprocessing
import lyl_rbridge as lyl

def warnings_with(jobs):
    options = dict(learners="cox", folds=2, importance=False, jobs=jobs)
    return lyl.estimate(example="paper", **options).warnings

if __name__ == "__main__":
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        print(*pool.map(warnings_with, [None, 2]))
"""
    )
    finished = subprocess.run([sys.executable, script], capture_output=True, text=True)
    assert finished.stdout.startswith('[] ["A daemonic process'), finished.stderr


@pytest.mark.slow
def test_a_class_without_source_can_be_checkpointed(small, tmp_path):
    """As one from a notebook is."""
    names = {"__name__": "__main__"}
    exec(
        "class Half:\n def fit(self, X, y): pass\n"
        " def predict_proba(self, X): return [0.5] * len(X)",
        names,
    )
    for _ in range(2):
        effects_only(small, nuisance={"treatment": names["Half"]()}, checkpoints=tmp_path)
    assert len(list(tmp_path.glob("*/*.npz"))) == 3


@two_cores
@pytest.mark.slow
def test_each_worker_reads_shared_data_once_and_the_caller_works_too():
    tasks = [Task(str(k), Counted.report) for k in range(12)]
    with open_runner(2, None, None, progress=False) as runner:
        facts = [output.facts for output in runner.run(tasks, "", Counted())]
        assert {one["arrivals"] for one in facts} == {1}
        assert os.getpid() not in {one["process"] for one in facts}
        facts = [one.facts for one in replace(runner, caller_works=True).run(tasks, "", Counted())]
        assert os.getpid() in {one["process"] for one in facts}


@two_cores
@pytest.mark.slow
def test_a_worker_that_holds_a_large_cohort_is_not_replaced():
    shared = Counted()
    with workers_for_one_run(0, []):  # so that no idle worker is left
        pass
    with workers_for_one_run(0, []), open_runner(2, None, None, progress=False) as runner:
        steps = [Counted.report, Counted.grow, Counted.report]
        facts = [runner.run([Task("one", step)], "", shared)[0].facts for step in steps]
    assert facts == [facts[0]] * 3


@two_cores
@pytest.mark.slow
@pytest.mark.parametrize("fault", ["cannot be sent", "could not load"])
def test_a_learner_that_cannot_reach_a_worker_is_explained(small, fault):
    learner = Exponential()
    learner.attached = threading.Lock() if fault == "cannot be sent" else Unloadable()
    with (
        pytest.raises(lyl.WorkerError, match=f"{fault}.*jobs=1"),
        open_runner(2, None, None, progress=False) as runner,
    ):
        runner.run([Task("one", Counted.report)], "", learner)
    assert effects_only(small, jobs=2).to_dict() == effects_only(small).to_dict()


class Unloadable:
    def __reduce__(self):
        return importlib.import_module, ("a_module_that_only_the_caller_has",)


IN_A_POOL = """
import multiprocessing, sys
from concurrent.futures import ProcessPoolExecutor
import lyl_rbridge as lyl

def effect():
    options = dict(learners="cox", folds=2, importance=False, seed=1, jobs=2)
    # A learner of one's own keeps the caller from doing the workers' tasks itself.
    own = {"treatment": "share.R"}
    return lyl.estimate(example="paper", nuisance=own, **options).effects.estimate[0]

if __name__ == "__main__":
    in_the_parent = effect()
    with ProcessPoolExecutor(1, multiprocessing.get_context(sys.argv[1])) as pool:
        assert pool.submit(effect).result() == in_the_parent
    assert effect() == in_the_parent
"""


@two_cores
@pytest.mark.parametrize("method", ["fork", "spawn"])
@pytest.mark.slow
def test_a_pools_child_has_its_own_workers_and_exits(tmp_path, method):
    (tmp_path / "pool.py").write_text(IN_A_POOL)
    (tmp_path / "share.R").write_text(
        "fit <- function(x, y) mean(y)\npredict <- function(model, x) rep(model, nrow(x))"
    )
    # Idle workers would hold the child for 300 s.
    subprocess.run([sys.executable, "pool.py", method], cwd=tmp_path, check=True, timeout=200)


@pytest.mark.slow
def test_a_pool_that_grows_keeps_its_workers():
    pool = LocalPool(2)
    try:
        pool.start(1, [])
        (first,) = pool._executor._processes
        pool.start(2, [])
        assert first in pool._executor._processes and len(pool._executor._processes) == 2
    finally:
        pool.dismiss()


def test_a_pool_that_ran_in_another_folder_gets_no_code_of_the_users(tmp_path, monkeypatch):
    with workers_for_one_run(0, []):
        pass  # which dismisses the pools of earlier tests
    with workers_for_one_run(0, []):
        with hire(2, frozenset()) as pool:
            assert pool.can_serve(2, frozenset({"code"}))
        with monkeypatch.context() as moved:
            moved.chdir(tmp_path)
            with hire(2, frozenset()) as same:
                assert same is pool
        assert not pool.can_serve(2, frozenset({"code"}))
