"""A unit of work, what it gives back, and work that takes several rounds of them."""

import pickle
from collections.abc import Callable, Generator, Iterable, Sequence, Sized
from dataclasses import asdict, dataclass, field
from typing import Any, TypeVar

import cloudpickle
import numpy as np

from ...core.notes import Note, gather_notes
from ...errors import WorkerError
from ...version import __version__

T = TypeVar("T")


@dataclass
class Output:
    """Arrays and JSON-ready facts, so that it can be stored without pickle."""

    arrays: dict[str, np.ndarray] = field(default_factory=dict)
    facts: dict[str, Any] = field(default_factory=dict)
    release: str = __version__
    models: bytes | None = None  # pickled, and so never stored


@dataclass(frozen=True)
class Task:
    """`name` is unique within a run, and is what messages and checkpoints call the task."""

    name: str
    function: Callable[..., Output]
    arguments: tuple[Any, ...] = ()

    def __call__(self, shared: object = None) -> Output:
        """What a round's tasks share comes before their own arguments. The notes that a task makes
        travel with its output, to be raised again where that is used."""
        from ...r import session  # too slow for a caller who starts workers early

        with gather_notes() as notes:
            output = self.function(*([] if shared is None else [shared]), *self.arguments)
        output.facts["notes"] = [asdict(one) for one in notes]
        if isinstance(shared, Sized):
            session.release_memory(rows=len(shared))
        return output


# It yields the tasks of a round, is sent their outputs, and in the end returns its result.
Work = Generator[list[Task], list[Output], T]


def side_by_side(works: Sequence[Work[T]]) -> Work[list[T]]:
    """Each round holds the next tasks of all that are unfinished."""
    results: dict[int, T] = {}
    replies: dict[int, list[Output] | None] = dict.fromkeys(range(len(works)))
    while True:
        asked = {}
        for position in list(replies):
            reply = replies.pop(position)
            try:
                asked[position] = works[position].send(reply)  # type: ignore[arg-type]
            except StopIteration as finished:
                results[position] = finished.value
        if not asked:
            return [results[position] for position in range(len(works))]
        outputs = iter((yield [task for tasks in asked.values() for task in tasks]))
        replies = {position: [next(outputs) for _ in tasks] for position, tasks in asked.items()}


def notes_of(outputs: Iterable[Output]) -> list[Note]:
    return [Note(**one) for output in outputs for one in output.facts["notes"]]


def models_of(outputs: Iterable[Output]) -> list[Any]:
    return [model for output in outputs if output.models for model in unpickled(output.models)]


def pickled(value: object) -> bytes:
    try:
        return cloudpickle.dumps(value)
    except (pickle.PicklingError, TypeError, ValueError, AttributeError, RuntimeError) as error:
        raise WorkerError(
            f"A task cannot be sent to a worker ({error}). Make your learner picklable, or use "
            "jobs=1."
        ) from error


def unpickled(content: bytes) -> Any:
    try:
        return pickle.loads(content)
    except (pickle.UnpicklingError, ImportError, AttributeError) as error:
        raise WorkerError(
            f"A worker could not load a task ({error}). Make your learner's module importable, or "
            "use jobs=1."
        ) from error
