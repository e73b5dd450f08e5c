"""The checks of single options, where their declaration does not say all."""

import datetime
import math
import numbers
import os
import sys
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from itertools import islice
from typing import Any

from ...errors import InputError
from ..limits import LIMITS, LONGEST_TIME, SHORTEST_TIME, require_within
from . import option, refusal
from .rules import parse_rule

_LARGEST = sys.float_info.max
HIGHEST_CONFIDENCE = 0.9999


def _horizons(values: tuple[Any, ...]) -> tuple[float | datetime.timedelta, ...]:
    horizons = tuple(dict.fromkeys(_duration(one, "horizon") for one in values))
    require_within(len(horizons), "horizons", option("horizon"), "Give fewer.")
    return horizons


@dataclass(frozen=True, eq=False, repr=False)
class InMemory:
    """Data as an option's value. Its cells must never reach a result's settings."""

    table: object
    name: str = "history"

    def __repr__(self) -> str:
        return self.name


def _history(data: Any) -> object:
    return data if isinstance(data, (str, os.PathLike, InMemory)) else InMemory(data)


def _external(predictions: Any) -> object:
    return (
        predictions if isinstance(predictions, InMemory) else InMemory(predictions, "predictions")
    )


def _propensity(given: Any) -> Any:
    """A number, or else a column's name."""
    if not isinstance(given, (str, numbers.Real)):
        raise refusal("propensity", "takes a column's name or one number. Put values in a column.")
    try:
        probability = float(given)
    except ValueError:
        return given
    if not 0 < probability < 1:
        raise refusal("propensity", f"must be a column, or lie between 0 and 1, not {given!r}.")
    return probability


def _rules(texts: tuple[Any, ...]) -> tuple[str, ...]:
    for text in texts:
        if not isinstance(text, str):
            raise refusal("where", "takes rules as text, such as 'age >= 18'.")
        parse_rule(text)
    return tuple(dict.fromkeys(texts))


def _events(columns: Mapping[str, Any]) -> Mapping[str, Any]:
    for cause, name in columns.items():
        if not cause or name is None or isinstance(name, list):
            raise refusal("event", f"needs a name and one column for {cause!r}.")
    return columns


def _labels(texts: Mapping[str, Any]) -> Mapping[str, Any]:
    for name, text in texts.items():
        if not (isinstance(text, str) and text.strip()):
            raise refusal("label", f"needs some text for {name!r}.")
    return texts


def _probability_bound(bound: Any) -> float:
    if not (_is_number(bound) and 0 < bound < 0.5):
        raise refusal("min_probability", f"must lie between 0 and 0.5, not {bound!r}.")
    return bound


def _confidence_level(level: Any) -> float:
    if not (_is_number(level) and 0.5 <= level <= HIGHEST_CONFIDENCE):
        raise refusal(
            "confidence_level",
            f"must lie between 0.5 and {HIGHEST_CONFIDENCE}, such as "
            f"0.9 for 90%, and not {level!r}.",
        )
    return float(level)


def _importance_groups(groups: dict[str, Any]) -> dict[str, tuple[Any, ...]]:
    members = {name: several(one) for name, one in groups.items()}
    for name in (name for name in members if not (name.strip() and members[name])):
        raise refusal("importance_group", f"needs a name and covariates for {name!r}.")
    return members


def _preset(name: Any) -> str:
    if not isinstance(name, str):
        raise InputError("learners names a preset. Give your own as nuisance={target: learner}.")
    return name


OWN_CHECKS: dict[str, Callable[[Any], Any]] = {
    "horizon": _horizons,
    "landmark": lambda value: _duration(value, "landmark"),
    "interval": lambda value: _duration(value, "period (interval)"),
    "history": _history,
    "external_predictions": _external,
    "propensity": _propensity,
    "where": _rules,
    "event": _events,
    "label": _labels,
    "min_probability": _probability_bound,
    "confidence_level": _confidence_level,
    "importance_group": _importance_groups,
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
        except (OverflowError, pd.errors.OutOfBoundsTimedelta):
            raise InputError(f"The {what} {value} is too long. Check its unit.") from None
        except ValueError:
            raise InputError(f"The {what} {value} has no fixed length. Give it in days.") from None
    elif _is_number(value) and value > 0:
        if not SHORTEST_TIME <= float(value) <= LONGEST_TIME:
            raise InputError(
                f"A {what} must lie between {SHORTEST_TIME:g} and {LONGEST_TIME:g}, not {value}."
            )
        return float(value)
    raise InputError(f"A {what} must be a positive number or timedelta, not {str(value)!r}.")


def several(value: Any) -> tuple[Any, ...]:
    return tuple(value) if isinstance(value, Iterable) and not isinstance(value, str) else (value,)


def check_magnitude(value: Any, owner: str) -> None:
    """Refuses, at any depth, a list too long to go through and a number too large for a float."""
    if isinstance(value, (int, Fraction)) and not -_LARGEST <= value <= _LARGEST:
        raise InputError(f"{owner} holds a number of over 300 digits. Check it.")
    if isinstance(value, Collection) and not (isinstance(value, str) or _is_scalar(value)):
        items = value.values() if isinstance(value, Mapping) else value
        first = list(islice(items, LIMITS["values in a list"] + 1))
        require_within(len(first), "values in a list", owner, "Give fewer.")
        for one in first:
            check_magnitude(one, owner)


def _is_scalar(value: Any) -> bool:
    return getattr(value, "ndim", None) == 0


def whole_number(name: str, value: Any, lowest: int) -> int:
    check_magnitude(value, option(name))
    if not (_is_number(value) and value == int(value) and value >= lowest):
        raise refusal(name, f"must be a whole number from {lowest}, not {value!r}.")
    return int(value)


def _is_number(value: Any) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool) and math.isfinite(value)
