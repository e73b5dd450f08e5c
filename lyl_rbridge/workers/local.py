"""Worker processes on this machine, from joblib's loky.

loky neither forks the interpreter, which is unsafe once R runs, nor needs a main guard.
Each worker has an executor of its own, so that a death can be pinned on one task.
joblib's public interface offers neither that nor a way to kill a task, and Debian 12 has loky only
as joblib's copy.
"""

import os
import signal
import threading
import time
from collections.abc import Generator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from pickle import PicklingError

import psutil
from joblib.externals.loky import BrokenProcessPool, ProcessPoolExecutor

from ..errors import WorkerError
from .tasks import Output, Task

ONE_THREAD = {
    f"{library}_NUM_THREADS": "1" for library in ("OMP", "OPENBLAS", "MKL", "BLIS", "NUMEXPR")
} | {"VECLIB_MAXIMUM_THREADS": "1"}
IDLE_SECONDS = 300

# Starting R and its packages takes seconds, so idle workers are kept for the next run.
_idle: list[ProcessPoolExecutor] = []
_idle_lock = threading.Lock()


def run_in_workers(tasks: Sequence[Task], jobs: int) -> Generator[tuple[Task, Output], None, None]:
    """Yield results as they finish. However this ends, no task is left running."""
    waiting = list(reversed(tasks))
    running: dict[Future[Output], tuple[Task, ProcessPoolExecutor]] = {}

    def fill() -> None:
        while waiting and len(running) < jobs:
            task = waiting.pop()
            future, worker = _submit(task)
            running[future] = task, worker

    try:
        fill()
        while running:
            future = wait(running, return_when=FIRST_COMPLETED).done.pop()
            task, worker = running[future]
            output = _result(future, task)
            del running[future]
            with _idle_lock:
                _idle.append(worker)
            fill()
            yield task, output
    finally:
        for _, worker in running.values():
            worker.shutdown(wait=True, kill_workers=True)


def _submit(task: Task) -> tuple["Future[Output]", ProcessPoolExecutor]:
    while True:
        with _idle_lock:
            worker = _idle.pop() if _idle else None
        if worker is None:
            worker = ProcessPoolExecutor(
                1, timeout=IDLE_SECONDS, initializer=_serve, initargs=(os.getpid(),), env=ONE_THREAD
            )
            return worker.submit(task), worker
        try:
            return worker.submit(task), worker
        except BrokenProcessPool:
            continue  # It died while idle, and no work was lost.


def _result(future: "Future[Output]", task: Task) -> Output:
    try:
        return future.result()
    except PicklingError as error:
        raise WorkerError(
            f"The task {task.name!r} cannot be sent to a worker. Make your learner picklable, "
            "or use jobs=1."
        ) from error
    except BrokenProcessPool as error:
        if "un-serialize" in str(error):
            raise WorkerError(
                f"A worker could not load the task {task.name!r}. Make your learner's module "
                "importable, or use jobs=1."
            ) from error
        raise WorkerError(
            f"A worker died during the task {task.name!r}. It may have run out of memory: try "
            "fewer --jobs. With --out, the same command resumes from the finished tasks."
        ) from error


def _serve(parent: int) -> None:
    """The parent handles Ctrl-C. If the parent is killed, the worker must not outlive it."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    # Standard output is kept for results, whatever a learner prints.
    os.dup2(2, 1)

    def watch() -> None:
        while psutil.pid_exists(parent) and (os.name == "nt" or os.getppid() == parent):
            time.sleep(0.2)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
