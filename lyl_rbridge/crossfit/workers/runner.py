"""Running a list of tasks to the end, wherever they run."""

import multiprocessing
from collections.abc import Generator, Iterator, Sequence
from contextlib import closing, contextmanager, nullcontext
from dataclasses import dataclass, field
from typing import Any

from tqdm import tqdm

from ...core.notes import note
from ...core.options import option
from ...errors import InputError, concerning
from ...r import session
from .checkpoints import Saving
from .cluster import connect, run_on_cluster, withdraw
from .local import available_cores, run_in_workers, serving
from .tasks import Output, Task


@dataclass(frozen=True)
class Runner:
    jobs: int = 1
    client: Any = None
    checkpoints: Saving | None = None
    progress: bool = False
    caller_works: bool = False
    _on_cluster: dict[str, Any] = field(default_factory=dict)

    def run(self, tasks: Sequence[Task], label: str) -> list[Output]:
        """The outputs in the tasks' order. Saved tasks are not run again."""
        outputs = {}
        for task in tasks:
            if self.checkpoints and (saved := self.checkpoints.load(task.name)):
                outputs[task.name] = saved
        pending = [task for task in tasks if task.name not in outputs]
        with self._bar(label, len(outputs), len(tasks)) as bar:
            with closing(self._execute(pending)) as finished:
                for task, output in finished:
                    if self.checkpoints:
                        self.checkpoints.save(task.name, output)
                    outputs[task.name] = output
                    if bar is not None:
                        bar.update()
        return [outputs[task.name] for task in tasks]

    def _bar(self, label: str, done: int, total: int) -> Any:
        if not self.progress:
            return nullcontext()
        # disable=None draws on terminals only.
        return tqdm(desc=label, initial=done, total=total, unit="task", leave=False, disable=None)

    def _execute(self, tasks: Sequence[Task]) -> Generator[tuple[Task, Output], None, None]:
        if self.client is not None:
            return run_on_cluster(tasks, self.client, self._on_cluster)
        if self.jobs > 1:
            return run_in_workers(tasks, self.jobs, self.caller_works)
        return ((task, task()) for task in tasks)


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
            raise InputError(
                f"{option('jobs')} and {option('scheduler')} exclude each other. Leave out "
                f"{option('jobs')}."
            )
    if multiprocessing.current_process().daemon and (jobs or 1) > 1:
        note("daemonic")
    cores = 1 if jobs == 1 else available_cores()
    # R first, so that the limit reaches the linear algebra library that it loads.
    session.start()
    with (
        session.on_one_thread(),
        nullcontext() if scheduler is None else connect(scheduler) as client,
    ):
        runner = Runner(min(jobs or cores, cores), client, checkpoints, progress, caller_works)
        with serving(users_code):
            try:
                yield runner
            finally:
                withdraw(runner._on_cluster)
