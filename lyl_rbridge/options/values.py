"""The checks of single options, where their declaration does not say all."""

import datetime
import math
import numbers
import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from ..errors import InputError
from .rules import parse_rule
from .spelling import option

MOST_HORIZONS = 200


def _horizons(values: tuple[Any, ...]) -> tuple[float | datetime.timedelta, ...]:
    horizons = tuple(dict.fromkeys(_duration(one, "horizon") for one in values))
    if len(horizons) > MOST_HORIZONS:
        raise InputError(f"Give at most {MOST_HORIZONS} horizons.")
    return horizons


@dataclass(frozen=True, eq=False, repr=False)
class InMemory:
    """A table as an option's value. Its cells must never reach a result's settings."""

    table: object

    def __repr__(self) -> str:
        return "history"


def _history(data: Any) -> object:
    return data if isinstance(data, (str, os.PathLike, InMemory)) else InMemory(data)


def _rules(texts: tuple[Any, ...]) -> tuple[str, ...]:
    for text in texts:
        if not isinstance(text, str):
            raise InputError(f"{option('where')} takes rules as text, such as 'age >= 18'.")
        parse_rule(text)
    return tuple(dict.fromkeys(texts))


def _events(columns: Mapping[str, Any]) -> Mapping[str, Any]:
    for cause, name in columns.items():
        if not cause or name is None or isinstance(name, list):
            raise InputError(f"{option('event')} needs a name and one column for {cause!r}.")
    return columns


def _labels(texts: Mapping[str, Any]) -> Mapping[str, Any]:
    for name, text in texts.items():
        if not (isinstance(text, str) and text.strip()):
            raise InputError(f"{option('label')} needs some text for {name!r}.")
    return texts


def _probability_bound(bound: Any) -> float:
    if not (_is_number(bound) and 0 < bound < 0.5):
        raise InputError(f"{option('min_probability')} must lie between 0 and 0.5, not {bound!r}.")
    return bound


def _preset(name: Any) -> str:
    if not isinstance(name, str):
        raise InputError("learners names a preset. Give your own as nuisance={target: learner}.")
    return name


OWN_CHECKS: dict[str, Callable[[Any], Any]] = {
    "horizon": _horizons,
    "landmark": lambda value: _duration(value, "landmark"),
    "interval": lambda value: _duration(value, "stretch"),
    "history": _history,
    "where": _rules,
    "event": _events,
    "label": _labels,
    "min_probability": _probability_bound,
    "learners": _preset,
    "merge_causes": lambda merges: {name: several(one) for name, one in merges.items()},
}


def _duration(value: Any, what: str) -> float | datetime.timedelta:
    """A timedelta becomes a number, and the horizons are sorted, once the unit is known."""
    import numpy as np  # both are too slow for --help
    import pandas as pd

    if isinstance(value, (datetime.timedelta, np.timedelta64)):
        try:
            if (duration := pd.Timedelta(value)) > pd.Timedelta(0):
                return duration
        except ValueError:
            raise InputError(f"The {what} {value} has no fixed length. Give it in days.") from None
    elif _is_number(value) and value > 0:
        return float(value)
    raise InputError(f"A {what} must be a positive number or timedelta, not {str(value)!r}.")


def several(value: Any) -> tuple[Any, ...]:
    return tuple(value) if isinstance(value, Iterable) and not isinstance(value, str) else (value,)


def whole_number(name: str, value: Any, lowest: int) -> int:
    if not (_is_number(value) and value == int(value) and value >= lowest):
        raise InputError(f"{option(name)} must be a whole number from {lowest}, not {value!r}.")
    return int(value)


def _is_number(value: Any) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool) and math.isfinite(value)
