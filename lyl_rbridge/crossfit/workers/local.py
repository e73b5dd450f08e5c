"""Sharing tasks out among this machine's workers, and the caller."""

import multiprocessing
import multiprocessing.util
import os
import queue
import threading
from collections import deque
from collections.abc import Generator, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar, copy_context
from functools import cache

from .process import Worker
from .tasks import Output, Task

# Starting R and its packages takes seconds, so idle workers are kept for the next run.
_idle: list[Worker] = []
_lock = threading.Lock()
# A forked child can neither use its parent's workers, nor drop them without touching their pipes.
_of_the_parent: list[Worker] = []
_users_code: ContextVar[frozenset[str]] = ContextVar("users_code", default=frozenset())


def _forget_the_parents_workers() -> None:
    global _lock
    _lock = threading.Lock()
    _of_the_parent.extend(_idle)
    _idle.clear()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_forget_the_parents_workers)


def available_cores() -> int:
    """A daemonic process can start no others."""
    import joblib  # slow to import, and one job needs none of it

    return 1 if multiprocessing.current_process().daemon else joblib.cpu_count()


def run_in_workers(
    tasks: Sequence[Task], jobs: int, caller_works: bool = False
) -> Generator[tuple[Task, Output], None, None]:
    """Yield results as they finish. However this ends, no task is left running.

    A worker takes a task only once it has started, so a caller that works never waits for that.
    """
    waiting, busy = deque(tasks), set[Worker]()
    finished: queue.SimpleQueue[tuple[Task, Output | Exception]] = queue.SimpleQueue()

    def take(worker: Worker | None) -> Task | None:
        with _lock:
            if waiting and worker:
                busy.add(worker)
            return waiting.popleft() if waiting else None

    def feed(worker: Worker) -> None:
        worker.wait_until_ready()
        while task := take(worker):
            try:
                output = worker.run(task)
            except Exception as error:
                return finished.put((task, error))
            with _lock:
                busy.discard(worker)
            finished.put((task, output))

    workers = [_hire(tasks[0].modules) for _ in range(min(jobs, len(tasks)) - caller_works)]
    try:
        for worker in workers:
            threading.Thread(target=copy_context().run, args=(feed, worker), daemon=True).start()
        for _ in tasks:
            if caller_works and finished.empty() and (own := take(None)):
                yield own, own()
                continue
            task, outcome = finished.get()
            if isinstance(outcome, Exception):
                raise outcome
            yield task, outcome
    finally:
        with _lock:
            waiting.clear()
            unfinished = list(busy)
            _idle.extend(worker for worker in workers if worker not in busy)
        for worker in unfinished:
            worker.kill()


@contextmanager
def serving(users_code: frozenset[str]) -> Iterator[None]:
    """A run. It uses no worker that has run other code of the user's, and leaves data in none."""
    token = _users_code.set(users_code)
    try:
        yield
    finally:
        _users_code.reset(token)
        with _lock:
            for worker in _idle:
                worker.forget_data()


def _hire(modules: Sequence[str]) -> Worker:
    wanted = _users_code.get()
    while True:
        with _lock:
            if not _idle:
                break
            worker = _idle.pop()
        if wanted and not worker.can_serve(wanted):
            worker.kill()
        elif worker.is_alive():  # if it died while idle, no work was lost
            worker.users_code = wanted or worker.users_code
            return worker
    _dismiss_at_exit(os.getpid())
    worker = Worker(modules)
    worker.users_code = wanted
    return worker


@cache
def _dismiss_at_exit(process: int) -> None:
    """A pool's child waits for its own children as it exits, and idle ones stay for minutes."""
    if multiprocessing.parent_process() is not None:
        # Before multiprocessing closes the queues, which it does at priority 10.
        multiprocessing.util.Finalize(None, _dismiss_idle, exitpriority=100)


def _dismiss_idle() -> None:
    while _idle:
        _idle.pop().kill()


@contextmanager
def workers_for_one_run(early: int, modules: Sequence[str]) -> Iterator[None]:
    """The `early` ones load `modules` while the caller reads. At the end none is waited for."""
    if early:
        _idle.extend([_hire(modules) for _ in range(min(early, available_cores() - 1))])
    try:
        yield
    finally:
        _dismiss_idle()
        # These free loky's semaphores. Cut short by the exit, they leave a warning of a leak.
        for thread in threading.enumerate():
            if thread.name == "QueueFeederThread":
                thread.join(0.2)
