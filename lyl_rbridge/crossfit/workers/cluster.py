"""The same tasks on a Dask cluster."""

import inspect
import pickle
import sys
import threading
import time
import uuid
import warnings
from collections.abc import Iterator
from concurrent.futures import CancelledError, Future
from contextlib import contextmanager
from functools import cached_property
from typing import Any

from tqdm import tqdm

from ...core.options import option
from ...errors import InputError, SetupError, WorkerError, listing
from ...r import conda, session
from ...r.versions import READER_PACKAGE, r_versions
from ...version import __version__
from .tasks import Output, Task, pickled, unpickled

CONNECT_SECONDS = 15
SECONDS_BETWEEN_SWEEPS = 0.5
_KEY_PREFIX = "lyl"
# On a worker, held by the thread that waits to clear up after a run.
_sweeping = threading.Lock()


class Cluster:
    """It has the methods of `LocalPool`."""

    def __init__(self, client: Any) -> None:
        self.client = client
        self._running: dict[str, Any] = {}
        self._shared: object = None
        self._parcel: Any = None
        self._obstacle: str | None = None

    @property
    def jobs(self) -> int:
        return sum(self.client.nthreads().values())

    def free_places(self, tasks: list[Task], shared: object, reserved: int) -> list[Future[None]]:
        """What the tasks share is a task's result, which the scheduler can make again if its
        workers die. Scattered data would be lost with them."""
        if shared is not self._shared or self._parcel is None:
            self.rest()
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", UserWarning)  # Dask advises scattering large data
                # Queued behind the tasks that need it, it would never run once all workers died.
                self._parcel = self.client.submit(_Parcel, pickled(shared), key=_key(), priority=1)
            self._shared = shared
        (free := Future[None]()).set_result(None)
        return [free] * len(tasks)

    def submit(self, task: Task) -> Any:
        arguments = pickled(task), self._parcel, _environment()
        future = self._running[task.name] = self.client.submit(_run, *arguments, key=_key())
        return future

    def output_of(self, future: Any, task: Task) -> Output:
        from distributed import KilledWorker

        try:
            outcome = pickle.loads(future.result())
        except (KilledWorker, CancelledError) as error:
            raise WorkerError(
                f"Workers died or the cluster closed during the task {task.name!r}. See their "
                f"logs. With {option('out')}, the same command resumes from the finished tasks."
            ) from error
        if isinstance(outcome, Exception):
            raise outcome
        self._running.pop(task.name).release()
        return outcome

    def explain_wait(self) -> None:
        """A cluster's workers can be queued for hours, so we wait."""
        if (obstacle := _obstacle(self.client)) not in (None, self._obstacle):
            tqdm.write(f"{obstacle} Ctrl-C stops waiting.", file=sys.stderr)
        self._obstacle = obstacle

    def stop_tasks(self) -> None:
        if self._running and self.client.status == "running":
            self.client.cancel(list(self._running.values()))

    def rest(self) -> None:
        """Dropping the future is not enough, since a traceback may hold it for long."""
        if self._parcel is not None:
            self._parcel.release()
        self._shared = self._parcel = None


@contextmanager
def connect(scheduler: Any) -> Iterator[Cluster]:
    """From an address, or the caller's own client, with its workers checked."""
    try:
        from distributed import Client
    except ImportError:
        remedy = "Run `pip install 'lyl_rbridge[dask]'`"
        if conda.own_r_home():
            remedy = conda.install_advice("distributed")
        raise SetupError(f"{option('scheduler')} needs Dask. {remedy}.") from None
    if not isinstance(scheduler, (str, Client)):
        raise InputError("scheduler must be an address or a distributed.Client.")
    try:
        owned = isinstance(scheduler, str)
        client: Any = Client(scheduler, timeout=CONNECT_SECONDS) if owned else scheduler
    except (OSError, ValueError) as error:
        raise WorkerError(
            f"No Dask scheduler answers at {scheduler!r} ({error}). Check the address."
        ) from error
    cluster = Cluster(client)
    try:
        for address, found in client.run(_environment, on_error="return").items():
            _require_same(_environment(), found, address)
        yield cluster
    finally:
        cluster.rest()
        if owned:
            client.close()


def _environment() -> dict[str, Any]:
    """Workers read no files, so the reader's version is of no account."""
    found = r_versions()
    return {
        "lyl_rbridge": __version__,
        "R": found["R"],
        **{name: one for name, one in found["r_packages"].items() if name != READER_PACKAGE},
        "the randomForestSRC build": found["randomForestSRC_build"],
        "dependencies": found["r_dependencies"],
    }


def _require_same(wanted: dict[str, Any], found: Any, address: str) -> None:
    if not isinstance(found, dict):
        raise WorkerError(f"The worker {address} cannot run lyl_rbridge and R: {found}")
    here, there = ({**one.get("dependencies", {}), **one} for one in (wanted, found))
    # A dependency that one side lacks is not in use there, or else its package fails to load.
    compared = [name for name in here if name in there or name in wanted]
    differences = [
        f"{name} is {there.get(name) or 'missing'} there and {here[name] or 'missing'} here"
        for name in compared
        if name != "dependencies" and there.get(name) != here[name]
    ]
    if differences:
        raise WorkerError(
            f"The worker {address} is refused: {listing(differences, quoted=False)}. "
            "Run the caller and all workers from the same environment."
        )


class _Parcel:
    """Dask's own pickling leaves arrays unaligned, and numpy would then sum in another order.

    A worker unpickles the content once, and it goes when Dask drops the parcel.
    """

    def __init__(self, pickled: bytes) -> None:
        self.pickled = pickled

    @cached_property
    def content(self) -> Any:
        return unpickled(self.pickled)

    def __reduce__(self) -> tuple[Any, ...]:
        return _Parcel, (self.pickled,)

    def __sizeof__(self) -> int:
        return len(self.pickled)


def _run(task: bytes, shared: _Parcel, wanted: dict[str, Any]) -> bytes:
    """An error is returned, since Dask would keep it in its logs with the data in its frames."""
    from distributed import get_worker
    from distributed.core import error_message

    if _sweeping.acquire(blocking=False):
        threading.Thread(target=_sweep, args=(get_worker(),), daemon=True).start()
    try:
        # Again for each task, because workers may join at any time.
        _require_same(wanted, _environment(), get_worker().address)
        with session.on_one_thread():
            return pickle.dumps(unpickled(task)(shared.content))
    except Exception as error:  # noqa: BLE001 (the caller raises it)
        return error_message(error)["exception"].data  # pickled, with its traceback


def _sweep(worker: Any) -> None:
    """The worker sees for itself that a run has ended, since its caller may have been killed."""
    while any(str(key).startswith(_KEY_PREFIX) for key in list(worker.state.tasks)):
        time.sleep(SECONDS_BETWEEN_SWEEPS)
    _sweeping.release()
    session.forget_data()


def _key() -> str:
    """An older Dask may wait for ever if a task is queued when the worker with its data dies. It
    queues only the tasks of a group, which are those with the same words before a hyphen."""
    import distributed

    is_safe_to_queue = int(distributed.__version__.partition(".")[0]) >= 2025
    return f"{_KEY_PREFIX}{'-' if is_safe_to_queue else '_'}{uuid.uuid4().hex}"


def _obstacle(client: Any) -> str | None:
    """Why tasks may not be running."""
    # Some versions of Dask list only five workers unless they are asked for all.
    can_ask = "n_workers" in inspect.signature(client.scheduler_info).parameters
    if client.status == "closed":
        raise WorkerError(
            f"The Dask scheduler was lost. With {option('out')}, the same command resumes from "
            "the finished tasks."
        )
    workers = client.scheduler_info(**({"n_workers": -1} if can_ask else {})).get("workers")
    if not workers:
        return "Waiting for the Dask cluster to start a worker. It has none now."
    if paused := [one for one in workers.values() if one["status"] == "paused"]:
        return (
            f"Waiting for {len(paused)} of {len(workers)} Dask workers, which have paused near "
            "their memory limit. R seldom gives memory back, so restart them with a higher "
            "--memory-limit."
        )
    return None
