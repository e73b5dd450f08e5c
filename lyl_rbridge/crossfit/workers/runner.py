"""Running tasks to the end, here, in this machine's workers or on a cluster."""

import multiprocessing
from collections import deque
from collections.abc import Generator, Iterator, Sequence
from concurrent.futures import Future
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import dataclass, replace
from functools import partial
from queue import Empty, SimpleQueue
from typing import Any

from tqdm import tqdm

from ...core.notes import note
from ...core.options import option, refusal
from ...errors import concerning
from ...r import session
from .checkpoints import Saving
from .cluster import Cluster, connect
from .local import LocalPool, available_cores, hire
from .tasks import Output, T, Task, Work

SECONDS_BETWEEN_LOOKS = 5.0


@dataclass(frozen=True)
class Runner:
    """Without a `pool` the caller does all the work."""

    pool: LocalPool | Cluster | None = None
    caller_works: bool = False
    checkpoints: Saving | None = None
    progress: bool = False
    prefix: str = ""  # of the tasks' names, to tell one cross-fitting's from another's
    reuses: bool = True  # the checkpoints, which hold no models

    def run(self, tasks: Sequence[Task], label: str, shared: object = None) -> list[Output]:
        """The outputs in the tasks' order. Saved tasks are not run again, and each worker is sent
        `shared` once."""
        tasks, outputs = [replace(one, name=self.prefix + one.name) for one in tasks], {}
        for task in tasks:
            if self.checkpoints and self.reuses and (saved := self.checkpoints.load(task.name)):
                outputs[task.name] = saved
        pending = [task for task in tasks if task.name not in outputs]
        with closing(self._as_finished(pending, shared)) as finished:
            for task, output in self._with_bar(finished, label, len(outputs), len(tasks)):
                if self.checkpoints:
                    self.checkpoints.save(task.name, output)
                outputs[task.name] = output
        return [outputs[task.name] for task in tasks]

    def carry_out(self, work: Work[T], label: str, shared: object) -> T:
        try:
            tasks = next(work)
            while True:
                tasks = work.send(self.run(tasks, label, shared))
        except StopIteration as finished:
            return finished.value

    def _with_bar(self, finished: Iterator[T], label: str, done: int, total: int) -> Iterator[T]:
        if not self.progress:
            return finished
        # disable=None draws on terminals only.
        style = dict(unit="task", leave=False, disable=None)
        return iter(tqdm(finished, self.prefix + label, total, initial=done, **style))

    def _as_finished(
        self, tasks: list[Task], shared: object
    ) -> Generator[tuple[Task, Output], None, None]:
        """A worker takes a task only once it is free, so a caller that works never waits for one
        to start. However this ends, no task is left running."""
        if (pool := self.pool) is None or len(tasks) <= self.caller_works:
            yield from ((task, task(shared)) for task in tasks)
            return
        waiting, finished = deque(tasks), SimpleQueue[tuple[Task, Any]]()

        def feed(_: object) -> None:
            if task := _taken(waiting):
                _submitted(task, pool).add_done_callback(partial(collect, task))

        def collect(task: Task, future: Future[Output]) -> None:
            finished.put((task, future))
            if waiting and future.exception() is None:
                feed(future)

        try:
            for free in pool.free_places(tasks, shared, self.caller_works):
                free.add_done_callback(feed)
            for _ in tasks:
                if self.caller_works and finished.empty() and (own := _taken(waiting)):
                    yield own, own(shared)
                else:
                    task, future = _first_of(finished, pool)
                    yield task, pool.output_of(future, task)
        except BaseException:
            waiting.clear()
            pool.stop_tasks()
            raise


def _submitted(task: Task, pool: LocalPool | Cluster) -> Future[Output]:
    """It is called back by another future, which would swallow an error."""
    try:
        return pool.submit(task)
    except Exception as error:  # noqa: BLE001 (it is raised in the caller's thread)
        (failed := Future[Output]()).set_exception(error)
        return failed


def _taken(waiting: deque[Task]) -> Task | None:
    """Several threads take from it."""
    with suppress(IndexError):
        return waiting.popleft()
    return None


def _first_of(finished: SimpleQueue[T], pool: LocalPool | Cluster) -> T:
    while True:
        try:
            return finished.get(timeout=SECONDS_BETWEEN_LOOKS)
        except Empty:
            if isinstance(pool, Cluster):
                pool.explain_wait()


@contextmanager
def open_runner(
    jobs: int | None,
    scheduler: Any,
    checkpoints: Saving | None,
    progress: bool,
    caller_works: bool = False,
    users_code: frozenset[str] = frozenset(),
) -> Iterator[Runner]:
    """Every process computes on one thread, which also makes results independent of `jobs`."""
    if scheduler is not None and jobs is not None:
        with concerning("no data"):
            raise refusal(
                "jobs", f"and {option('scheduler')} exclude each other. Leave out {option('jobs')}."
            )
    if multiprocessing.current_process().daemon and (jobs or 1) > 1:
        note("daemonic")
    cores = 1 if jobs == 1 else available_cores()
    # R first, so that the limit reaches the linear algebra library that it loads.
    session.start()
    with session.on_one_thread(), ExitStack() as stack:
        pool: LocalPool | Cluster | None = None
        if scheduler is not None:
            pool, caller_works = stack.enter_context(connect(scheduler)), False
        elif (jobs := min(jobs or cores, cores)) > 1:
            pool = stack.enter_context(hire(jobs, users_code))
        yield Runner(pool, caller_works, checkpoints, progress)
