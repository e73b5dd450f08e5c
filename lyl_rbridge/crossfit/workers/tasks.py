"""A unit of work, and what it gives back."""

from __future__ import annotations

import uuid
from collections.abc import Callable, Iterable
from dataclasses import asdict, dataclass, field, replace
from inspect import isfunction
from typing import Any

import numpy as np

from ...core.notes import Note, gather_notes
from ...version import __version__


@dataclass
class Output:
    """Arrays and JSON-ready facts, so that it can be stored without pickle."""

    arrays: dict[str, np.ndarray] = field(default_factory=dict)
    facts: dict[str, Any] = field(default_factory=dict)
    release: str = __version__


@dataclass(frozen=True, eq=False)
class Shared:
    """An argument of many tasks, which each worker is sent once. A task may have one."""

    value: object
    key: str = field(default_factory=lambda: uuid.uuid4().hex)


@dataclass(frozen=True)
class Task:
    """`name` is unique within a run, and is what messages and checkpoints call the task."""

    name: str
    function: Callable[..., Output]
    arguments: tuple[Any, ...]

    def __call__(self) -> Output:
        return self.function(*(a.value if isinstance(a, Shared) else a for a in self.arguments))

    @property
    def shared(self) -> Shared | None:
        return next((one for one in self.arguments if isinstance(one, Shared)), None)

    @property
    def modules(self) -> list[str]:
        """Those of this package's functions that it calls, which a new worker can load early."""
        functions = [one for one in (self.function, *self.arguments) if isfunction(one)]
        return [one.__module__ for one in functions if one.__module__.startswith("lyl_rbridge.")]

    def sharing(self, shared: Shared) -> Task:
        arguments = [shared if isinstance(one, Shared) else one for one in self.arguments]
        return replace(self, arguments=tuple(arguments))

    def without_shared_value(self) -> Task:
        return self.sharing(Shared(None, self.shared.key)) if self.shared else self


def keeping_notes(function: Callable[..., Output], *arguments: object) -> Output:
    """A task's notes travel with its output, to be raised again where it is used."""
    with gather_notes() as notes:
        output = function(*arguments)
    output.facts["notes"] = [asdict(one) for one in notes]
    return output


def notes_of(outputs: Iterable[Output]) -> list[Note]:
    return [Note(**one) for output in outputs for one in output.facts["notes"]]
