"""The same tasks on a Dask cluster."""

import inspect
import pickle
import queue
import sys
import threading
import time
import uuid
import warnings
from collections.abc import Generator, Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from typing import Any

import cloudpickle
from tqdm import tqdm

from ...core.options import option
from ...errors import InputError, SetupError, WorkerError, listing
from ...r import conda, session
from ...r.versions import READER_PACKAGE, r_versions
from ...version import __version__
from .tasks import Output, Shared, Task

CONNECT_SECONDS = 15
SECONDS_BETWEEN_LOOKS = 5.0
SECONDS_BETWEEN_SWEEPS = 0.5
_KEY_PREFIX = "lyl"
# On a worker, held by the thread that waits to clear up after a run.
_sweeping = threading.Lock()


@contextmanager
def connect(scheduler: Any) -> Iterator[Any]:
    """A client for an address, or the caller's own client, with its workers checked."""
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
    try:
        for address, found in client.run(_environment, on_error="return").items():
            _require_same(_environment(), found, address)
        yield client
    finally:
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
        return pickle.loads(self.pickled)

    def __reduce__(self) -> tuple[Any, ...]:
        return _Parcel, (self.pickled,)

    def __sizeof__(self) -> int:
        return len(self.pickled)


def _run_checked(pickled: bytes, shared: _Parcel | None, wanted: dict[str, Any]) -> bytes:
    """An error is returned, since Dask would keep it in its logs with the data in its frames."""
    from distributed import get_worker
    from distributed.core import error_message

    if _sweeping.acquire(blocking=False):
        threading.Thread(target=_sweep, args=(get_worker(),), daemon=True).start()
    try:
        # Again for each task, because workers may join at any time.
        _require_same(wanted, _environment(), get_worker().address)
        task = pickle.loads(pickled)
        with session.on_one_thread():
            return pickle.dumps((task.sharing(shared.content) if shared else task)())
    except Exception as error:
        return error_message(error)["exception"].data  # pickled, with its traceback


def _sweep(worker: Any) -> None:
    """The worker sees for itself that a run has ended, since its caller may have been killed."""
    while any(str(key).startswith(_KEY_PREFIX) for key in list(worker.state.tasks)):
        time.sleep(SECONDS_BETWEEN_SWEEPS)
    _sweeping.release()
    session.forget_data()


def run_on_cluster(
    tasks: Sequence[Task], client: Any, sent: dict[str, Any]
) -> Generator[tuple[Task, Output], None, None]:
    """`sent` keeps the last shared value on the cluster from one call to the next."""
    finished: queue.Queue[Any] = queue.Queue()
    running = {}
    try:
        for task in tasks:
            shared = task.shared and _send(task.shared, client, sent)
            arguments = (cloudpickle.dumps(task.without_shared_value()), shared, _environment())
            future = client.submit(_run_checked, *arguments, key=_key(uuid.uuid4().hex))
            running[future.key] = future, task
            future.add_done_callback(finished.put)
        said = None
        while running:
            try:
                future, task = running[finished.get(timeout=SECONDS_BETWEEN_LOOKS).key]
            except queue.Empty:
                obstacle = _obstacle(client)
                if obstacle and obstacle != said:
                    tqdm.write(f"{obstacle} Ctrl-C stops waiting.", file=sys.stderr)
                said = obstacle
            else:
                yield task, _result(future, task)
                running.pop(future.key)[0].release()
    finally:
        if running and client.status == "running":
            client.cancel([future for future, _ in running.values()])


def _key(name: str) -> str:
    """An older Dask may wait for ever if a task is queued when the worker with its data dies. It
    queues only the tasks of a group, which are those with the same words before a hyphen."""
    import distributed

    is_safe_to_queue = int(distributed.__version__.partition(".")[0]) >= 2025
    return f"{_KEY_PREFIX}{'-' if is_safe_to_queue else '_'}{name}"


def withdraw(sent: dict[str, Any]) -> None:
    """Dropping the futures is not enough, since a traceback may hold them for long."""
    while sent:
        sent.popitem()[1].release()


def _obstacle(client: Any) -> str | None:
    """Why tasks may not be running. A cluster's workers can be queued for hours, so we wait."""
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


def _send(shared: Shared, client: Any, sent: dict[str, Any]) -> Any:
    """As a task's result, which the scheduler can make again if its workers die. Scattered data
    would be lost with them."""
    if shared.key not in sent:
        withdraw(sent)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)  # Dask advises scattering large data
            # Queued behind the tasks that need it, it would never run after all workers had died.
            pickled = cloudpickle.dumps(shared)
            sent[shared.key] = client.submit(_Parcel, pickled, key=_key(shared.key), priority=1)
    return sent[shared.key]


def _result(future: Any, task: Task) -> Output:
    from concurrent.futures import CancelledError

    from distributed import KilledWorker

    try:
        outcome = pickle.loads(future.result())
    except (KilledWorker, CancelledError) as error:
        raise WorkerError(
            f"Workers died or the cluster closed during the task {task.name!r}. See their logs. "
            f"With {option('out')}, the same command resumes from the finished tasks."
        ) from error
    if isinstance(outcome, Exception):
        raise outcome
    return outcome
