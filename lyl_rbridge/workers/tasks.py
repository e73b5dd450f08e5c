"""A unit of work, and what it gives back."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..version import __version__


@dataclass
class Output:
    """Arrays and JSON-ready facts, so that it can be stored without pickle."""

    arrays: dict[str, np.ndarray] = field(default_factory=dict)
    facts: dict[str, Any] = field(default_factory=dict)
    release: str = __version__


@dataclass(frozen=True)
class Task:
    """`name` is unique within a run, and is what messages and checkpoints call the task."""

    name: str
    function: Callable[..., Output]
    arguments: tuple[Any, ...]

    def __call__(self) -> Output:
        return self.function(*self.arguments)
