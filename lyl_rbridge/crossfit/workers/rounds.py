"""Work that takes several rounds of tasks, written as a generator.

It yields the steps of a round, is sent their outputs, and in the end returns its result.
"""

from collections.abc import Callable, Generator, Sequence, Sized
from dataclasses import dataclass
from typing import TypeVar

from ...r import session
from .runner import Runner
from .tasks import Output, Shared, Task, keeping_notes

T = TypeVar("T")


@dataclass(frozen=True)
class Step:
    """A task whose function takes the shared value, and then these arguments."""

    name: str
    function: Callable[..., Output]
    arguments: tuple[object, ...]


Work = Generator[list[Step], list[Output], T]


def side_by_side(works: Sequence[Work[T]]) -> Work[list[T]]:
    """Each round holds the next steps of all that are unfinished."""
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
        outputs = iter((yield [step for steps in asked.values() for step in steps]))
        replies = {position: [next(outputs) for _ in steps] for position, steps in asked.items()}


def carry_out(work: Work[T], shared: Shared, runner: Runner, prefix: str, label: str) -> T:
    try:
        steps = next(work)
        while True:
            tasks = [
                Task(prefix + step.name, _take, (step.function, shared, *step.arguments))
                for step in steps
            ]
            steps = work.send(runner.run(tasks, prefix + label))
    except StopIteration as finished:
        return finished.value


def _take(function: Callable[..., Output], rows: Sized, *arguments: object) -> Output:
    output = keeping_notes(function, rows, *arguments)
    session.release_memory(len(rows))
    return output
