"""Values as JSON holds them."""

import math
from typing import Any, Union

import numpy as np

Json = Union[None, bool, int, float, str, list["Json"], dict[str, "Json"]]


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
