"""One worker process on this machine, from joblib's loky.

loky neither forks the interpreter, which is unsafe once R runs, nor needs a main guard.
Each worker has an executor of its own, so that a death can be pinned on one task.
joblib's public interface offers neither that nor a way to kill a task, and Debian 12 has loky only
as joblib's copy.
"""

import multiprocessing.resource_tracker
import os
import shutil
import signal
import sys
import threading
import time
from collections.abc import Sequence
from concurrent.futures import BrokenExecutor, wait
from contextlib import suppress
from importlib import import_module
from pickle import PicklingError

import psutil

from ...core import scratch
from ...core.interrupts import deaf_to_ctrl_c
from ...core.options import option
from ...errors import LylError, WorkerError
from .tasks import Output, Shared, Task

ONE_THREAD = {
    f"{library}_NUM_THREADS": "1" for library in ("OMP", "OPENBLAS", "MKL", "BLIS", "NUMEXPR")
} | {"VECLIB_MAXIMUM_THREADS": "1"}
IDLE_SECONDS = 300

# In a worker, what its last task shared with others.
_held: dict[str, Shared] = {}


class Worker:
    """It starts at once, and loads R and these modules before it is given anything."""

    def __init__(self, modules: Sequence[str] = ()) -> None:
        from joblib.externals.loky import ProcessPoolExecutor  # slow to import

        self._folder = scratch.new_folder()
        self._executor = ProcessPoolExecutor(
            1,
            timeout=IDLE_SECONDS,
            initializer=_serve,
            initargs=(os.getpid(), self._folder),
            env=ONE_THREAD | {"TMPDIR": self._folder},
        )
        if os.name == "posix":  # loky would start it below, and older ones unblock Ctrl-C
            multiprocessing.resource_tracker.ensure_running()
        with deaf_to_ctrl_c():
            self._started = self._executor.submit(_start, modules)
        self._has_seen_data = False
        self._places = os.getcwd(), list(sys.path)
        self.users_code = frozenset[str]()  # fingerprints of what it may have loaded

    def can_serve(self, users_code: frozenset[str]) -> bool:
        """It unloads nothing, and looks for files where the caller did when it started."""
        is_same_place = self._places == (os.getcwd(), sys.path)
        return is_same_place and (not self.users_code or self.users_code == users_code)

    def wait_until_ready(self) -> None:
        wait([self._started])

    def is_alive(self) -> bool:
        try:
            self._executor.submit(int)
        except BrokenExecutor:
            return False
        return True

    def run(self, task: Task) -> Output:
        """What the task shares with others is sent only if the worker turns out to lack it."""
        self._has_seen_data = True
        try:
            output = self._executor.submit(_run, task.without_shared_value()).result()
            return output or self._executor.submit(_run, task).result()
        except PicklingError as error:
            raise WorkerError(
                f"The task {task.name!r} cannot be sent to a worker. Make your learner picklable, "
                "or use jobs=1."
            ) from error
        except BrokenExecutor as error:
            if "un-serialize" in str(error):
                raise WorkerError(
                    f"A worker could not load the task {task.name!r}. Make your learner's module "
                    "importable, or use jobs=1."
                ) from error
            raise WorkerError(
                f"A worker died during the task {task.name!r}. It may have run out of memory: try "
                f"fewer {option('jobs')}. With {option('out')}, the same command resumes from the "
                "finished tasks."
            ) from error

    def forget_data(self) -> None:
        """It is not waited for, but comes before any later task."""
        if self._has_seen_data:
            self._has_seen_data = False
            with suppress(BrokenExecutor):
                self._executor.submit(_forget_data)

    def kill(self) -> None:
        self._executor.shutdown(wait=True, kill_workers=True)
        shutil.rmtree(self._folder, ignore_errors=True)


def _run(task: Task) -> Output | None:
    if (shared := task.shared) is None:
        return task()
    if shared.value is not None:
        _held.clear()
        _held[shared.key] = shared
    return task.sharing(_held[shared.key])() if shared.key in _held else None


def _forget_data() -> None:
    from ...r import session

    _held.clear()
    session.forget_data()


def _start(modules: Sequence[str]) -> None:
    from ...r import session  # too slow for a caller who starts workers early

    for module in modules:
        import_module(module)
    with suppress(LylError):  # the first task will say what is wrong
        session.start()


def _serve(parent: int, folder: str) -> None:
    """The parent handles Ctrl-C. If the parent is killed, the worker must not outlive it."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    # Standard output is kept for results, whatever a learner prints.
    os.dup2(2, 1)
    # loky takes growth of 300 MB for a leak and replaces the worker, but a large cohort needs that.
    loky = import_module("joblib.externals.loky.process_executor")
    setattr(loky, "_MAX_MEMORY_LEAK_SIZE", sys.maxsize)

    def watch() -> None:
        while psutil.pid_exists(parent) and (os.name == "nt" or os.getppid() == parent):
            time.sleep(0.2)
        shutil.rmtree(folder, ignore_errors=True)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
