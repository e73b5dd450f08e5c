"""Workers outlive a run, but its data do not stay in them."""

import gc
import os
import struct
import sys
import time

import cloudpickle
import joblib
import pytest
from helpers import estimate

import lyl_rbridge as lyl
from lyl_rbridge.crossfit.workers import local

pytestmark = [pytest.mark.slow, pytest.mark.needs("mgcv")]
# Workers cannot import a test module.
cloudpickle.register_pickle_by_value(sys.modules[__name__])
SOMEONES_VALUE = 0.123456789
OWN_LEARNER = """
fit <- function(x, y) {{ {} ; list(x = x) }}
predict <- function(model, x) rep(0.5, nrow(x))
"""


def traces():
    """Where this process still has the value: in Python's bytes and arrays, or within R's reach."""
    import numpy as np

    from lyl_rbridge.r import session

    mark, found = struct.pack("d", SOMEONES_VALUE), set()
    seen, waiting = set(), gc.get_objects()
    while waiting:
        if id(one := waiting.pop()) in seen or one is mark:
            continue
        seen.add(id(one))
        kind = type(one)
        if kind in (bytes, bytearray) and len(one) > 100 and mark in one:
            found.add("bytes")
        elif kind is np.ndarray and one.dtype == float and (one == SOMEONES_VALUE).any():
            found.add("array")
        waiting += [part for part in gc.get_referents(one) if not gc.is_tracked(part)]
    if session._released:
        found.add("models in R")
    if session._start.cache_info().currsize:
        with session._lock:
            _rinterface, guarded_call = session._start()[:2]
            if "gam" in guarded_call.closureenv["scripts"]:
                found.add("spline bases in R")
    return found


def settles_to_nothing(look):
    for _ in range(40):
        if not (found := look()):
            break
        time.sleep(0.25)
    return found


@pytest.fixture
def analyse(small, tmp_path):
    def run(in_the_fit="NULL", **options):
        (tmp_path / "own.R").write_text(OWN_LEARNER.format(in_the_fit))
        data = small.assign(x1=small.x1.mask(small.index == 7, SOMEONES_VALUE))
        return estimate(data, nuisance={"treatment": tmp_path / "own.R", "cate": "gam"}, **options)

    return run


@pytest.mark.skipif(joblib.cpu_count() < 2, reason="workers need two cores")
def test_idle_local_workers_keep_nothing(analyse):
    analyse(jobs=2)
    (pool,) = local._idle_pools(os.getpid())

    def look():
        time.sleep(0.5)  # so that each worker takes one
        return os.getpid(), traces()

    def left():
        seen = dict(one.result() for one in [pool._executor.submit(look) for _ in range(2)])
        return set().union(*seen.values()) if len(seen) == 2 else {"a worker was not seen"}

    assert settles_to_nothing(left) == set()


@pytest.mark.needs("distributed")
@pytest.mark.parametrize("failure", [None, lyl.LearnerError, KeyboardInterrupt])
def test_a_cluster_keeps_nothing_though_the_client_stays_open(analyse, monkeypatch, failure):
    from distributed import Client, LocalCluster

    def interrupt(cluster, future, task):
        raise KeyboardInterrupt

    def left():
        keys = client.run_on_scheduler(lambda dask_scheduler: set(dask_scheduler.tasks))
        return keys.union(*client.run(traces).values())

    if failure is KeyboardInterrupt:
        monkeypatch.setattr("lyl_rbridge.crossfit.workers.cluster.Cluster.output_of", interrupt)
    settings = dict(threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0")
    with LocalCluster(n_workers=1, **settings) as cluster, Client(cluster) as client:
        if failure is None:
            analyse(jobs=None, scheduler=client)
        else:
            # Kept with its frames, as a notebook keeps the last error.
            with pytest.raises(failure) as _kept:
                in_the_fit = "Sys.sleep(1)" if failure is KeyboardInterrupt else "stop('no')"
                analyse(in_the_fit, jobs=None, scheduler=client)
        assert settles_to_nothing(left) == set()
