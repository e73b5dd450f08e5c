"""An output folder holds one whole run, whoever else writes to it and however the disk fails."""

import resource
import signal
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import pytest
from helpers import effects_only

import lyl_rbridge as lyl
from lyl_rbridge.results import folder


def contents(out):
    return {path.name: path.read_bytes() for path in out.iterdir() if path.name != folder.MANIFEST}


@contextmanager
def room_for(size):
    """A limit on the size of files stands in for a full disk."""
    handler = signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)
        signal.signal(signal.SIGXFSZ, handler)


def test_two_runs_that_finish_together_do_not_mix_their_files(tmp_path):
    runs = [{f"{table}.csv": run for table in range(20)} for run in (b"one", b"other")]
    together = threading.Barrier(2)

    def write(out, files):
        together.wait()
        folder.write_folder(out, {"": files})

    for out in (tmp_path / str(attempt) for attempt in range(5)):
        with ThreadPoolExecutor(2) as pool:
            list(pool.map(write, [out, out], runs))
        assert contents(out) in runs
        folder.check_folder(out, runs[0])


def test_the_lock_of_a_killed_run_is_taken_over(tmp_path, monkeypatch):
    monkeypatch.setattr(folder, "SECONDS_UNTIL_STALE", 0.1)
    (tmp_path / folder.LOCK).touch()
    folder.write_folder(tmp_path, {"": {"a.csv": b"new"}})
    assert contents(tmp_path) == {"a.csv": b"new"}


def test_a_full_disk_leaves_the_earlier_run_whole(tmp_path):
    earlier = {"a.csv": b"old", "b.csv": b"old"}
    folder.write_folder(tmp_path, {"": earlier})
    with pytest.raises(lyl.InputError, match="Make room"), room_for(5_000):
        folder.write_folder(tmp_path, {"": {"a.csv": b"new", "b.csv": bytes(10_000)}})
    assert contents(tmp_path) == earlier


@pytest.mark.slow
def test_a_disk_that_fills_with_checkpoints_is_named_and_the_run_resumes(small, tmp_path):
    expected = effects_only(small).effects
    with pytest.raises(lyl.InputError, match="Make room") as raised, room_for(2_000):
        effects_only(small, out=tmp_path)
    assert str(tmp_path) in str(raised.value)
    assert effects_only(small, out=tmp_path).effects.equals(expected)
