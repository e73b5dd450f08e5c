"""A real scheduler and two worker processes, on loopback."""

import copy
import multiprocessing
from contextlib import nullcontext

import pytest
from helpers import DiesOnce, Fatal, effects_only, estimate

import lyl_rbridge as lyl
from lyl_rbridge.crossfit.workers.cluster import _environment, _require_same
from lyl_rbridge.crossfit.workers.runner import open_runner
from lyl_rbridge.crossfit.workers.tasks import Task
from lyl_rbridge.r.versions import r_versions

pytestmark = pytest.mark.needs("distributed")


def dask_allowing(failures):
    import dask

    return dask.config.set({"distributed.scheduler.allowed-failures": failures})


@pytest.fixture(scope="module")
def cluster():
    from distributed import LocalCluster

    with (
        dask_allowing(0),
        LocalCluster(
            n_workers=2, threads_per_worker=2, host="127.0.0.1", dashboard_address="127.0.0.1:0"
        ) as started,
    ):
        yield started


@pytest.mark.slow
def test_a_cluster_gives_the_local_result_and_refuses_other_versions(cluster, small, tmp_path):
    from distributed import Client

    on_cluster = dict(jobs=None, scheduler=cluster.scheduler_address)
    assert estimate(small, **on_cluster).to_dict() == estimate(small).to_dict()
    with Client(cluster) as client:
        study = lyl.replicate(tmp_path, settings="cor", sizes=[100], reps=2, scheduler=client)
        assert list(study.summary.reps) == [2] * 5

        def change_ranger(version):
            packages = r_versions()["r_packages"]
            packages["ranger"], previous = version, packages["ranger"]
            return previous

        worker = next(iter(client.nthreads()))
        previous = client.run(change_ranger, "0.0.1", workers=[worker])[worker]
        with pytest.raises(lyl.WorkerError, match=r"refused: ranger is 0.0.1 there"):
            effects_only(small, **on_cluster)
        client.run(change_ranger, previous, workers=[worker])
    with pytest.raises(lyl.WorkerError, match="during the task 'fold"):
        effects_only(small, folds=1, nuisance={"treatment": Fatal()}, **on_cluster)


@pytest.mark.parametrize(
    "group, package, version, is_refused",
    [
        ("r_packages", "lightgbm", "0.0.1", True),
        ("r_packages", "survival", None, True),
        ("r_dependencies", "Matrix", "0.0.1", True),
        ("r_packages", "haven", "0.0.1", False),
    ],
)
def test_the_packages_that_fit_must_match(monkeypatch, group, package, version, is_refused):
    here = copy.deepcopy(_environment())
    monkeypatch.setitem(r_versions()[group], package, version)
    with pytest.raises(lyl.WorkerError, match=package) if is_refused else nullcontext():
        _require_same(here, _environment(), "worker")


@pytest.mark.slow
def test_a_killed_worker_changes_nothing(small, tmp_path):
    from distributed import Client, LocalCluster

    def run(**options):
        stack = [DiesOnce(tmp_path / "died"), "glm"]
        return effects_only(small, nuisance={"treatment": stack}, **options).effects

    settings = dict(threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0")
    with dask_allowing(3), LocalCluster(n_workers=1, **settings) as one, Client(one) as client:
        survived = run(jobs=None, scheduler=client)
    assert (tmp_path / "died").exists() and survived.equals(run())


@pytest.mark.parametrize("obstacle", ["start a worker", "paused near their memory limit"])
@pytest.mark.slow
def test_a_cluster_that_cannot_work_yet_is_waited_for(small, monkeypatch, obstacle):
    from distributed import Client, LocalCluster
    from distributed.core import Status

    def set_status(status, dask_worker):
        dask_worker.status = status

    def hear(text, file):
        said.append(text)
        client.run(set_status, Status.running) if paused else one.scale(1)

    said, paused = [], "paused" in obstacle
    monkeypatch.setattr("lyl_rbridge.crossfit.workers.runner.SECONDS_BETWEEN_LOOKS", 0.2)
    monkeypatch.setattr("lyl_rbridge.crossfit.workers.cluster.tqdm.write", hear)
    settings = dict(threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0")
    with (
        LocalCluster(n_workers=int(paused), memory_limit=0, **settings) as one,
        Client(one) as client,
    ):
        client.run(set_status, Status.paused)
        waited = effects_only(small, jobs=None, scheduler=client)
    assert len(said) == 1 and obstacle in said[0]
    assert waited.effects.equals(effects_only(small).effects)


def test_a_scheduler_that_is_lost_ends_the_wait(small, monkeypatch):
    import dask
    from distributed import LocalCluster

    monkeypatch.setattr("lyl_rbridge.crossfit.workers.runner.SECONDS_BETWEEN_LOOKS", 0.2)
    monkeypatch.setattr("lyl_rbridge.crossfit.workers.cluster.CONNECT_SECONDS", 2)
    monkeypatch.setattr(
        "lyl_rbridge.crossfit.workers.cluster.tqdm.write", lambda text, file: one.close()
    )
    with (
        dask.config.set({"distributed.comm.timeouts.connect": "2s"}),
        LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address="127.0.0.1:0") as one,
        pytest.raises(lyl.WorkerError, match="same command resumes"),
    ):
        effects_only(small, jobs=None, scheduler=one.scheduler_address)


@pytest.mark.slow
def test_a_task_that_cannot_be_sent_stops_the_run(cluster):
    with (
        pytest.raises(lyl.WorkerError, match="cannot be sent"),
        open_runner(None, cluster.scheduler_address, None, progress=False) as runner,
    ):
        runner.run([Task("one", print, (multiprocessing.Lock(),))], "")
