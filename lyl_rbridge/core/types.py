"""The types of arrays and of options, and values as JSON holds them."""

import datetime
import math
import os
from collections.abc import Hashable, Iterable
from typing import Any, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]
Bools = NDArray[np.bool_]
T = TypeVar("T")
Json = bool | int | float | str | list["Json"] | dict[str, "Json"] | None
OneOrMore: TypeAlias = T | Iterable[T]
Name = Hashable  # of a column
Level = str | float
Horizon = float | datetime.timedelta | np.timedelta64
Origin = str | datetime.date
FilePath = str | os.PathLike[str]


def plain(value: object) -> Any:
    """The same structure without numpy's types. What is not a finite number becomes null."""
    if isinstance(value, (np.ndarray, np.generic)):
        value = value.tolist()
    if isinstance(value, dict):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, (list, tuple)):
        return [plain(item) for item in value]
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    return str(value) if isinstance(value, str) else value
