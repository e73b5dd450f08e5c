"""The keys that a study file may hold, and the kind of value that each takes."""

import datetime
from collections.abc import Collection, Mapping
from typing import Any

from ...core.options.settings import OPTIONS
from ...core.options.values import several
from ...errors import InputError, suggestion
from .source import Key, Source

Keys = dict[str, Any]
MERGED_BY_ENTRY = ("records", "columns", "label")
OF_AN_ANALYSIS = {*OPTIONS, "data", "importance", "records", "columns"}
# One run has one of each, so a variant cannot change them.
OF_THE_WHOLE_STUDY = {name for name, one in OPTIONS.items() if one.operational}
OF_THE_WHOLE_STUDY |= {"title", "min_count", "strict", "time_unit", "confidence_level"}
_SCALARS = (str, int, float, datetime.date)
_TEXTS = {"data", "name", "example", "out", "checkpoints", "scheduler", "title", "history"}


def listed(keys: Keys, name: str) -> tuple[Any, ...]:
    """A key's values, or a table's names. `false` is none, but 0 is a level."""
    return () if keys.get(name, False) is False else several(keys[name])


def read_keys(source: Source, table: Any, where: Key, known: Collection[str]) -> dict[str, Any]:
    """With _ for -, as in Python."""
    if not isinstance(table, Mapping):
        with source.at(*where):
            raise InputError("This must be a table of keys, such as { key = value }.")
    found = {}
    for written, value in table.items():
        with source.at(*where, written):
            if (name := written.replace("-", "_")) not in known:
                raise InputError(_unknown(name, known))
            if name in found:
                raise InputError("This key is given twice. Keep one.")
            found[name] = value
    return found


def _unknown(name: str, known: Collection[str]) -> str:
    if name in OF_THE_WHOLE_STUDY:
        return "This key has no use here: all analyses share it. Give it above the first [heading]."
    if name in OF_AN_ANALYSIS:
        return (
            "This key has no use here. If it is for the whole study, move it above the first "
            "[heading]."
        )
    return f"There is no such key. {suggestion(name, sorted(known))}"


def check_value(name: str, value: Any) -> None:
    """Only its kind. `false` stands for no value."""
    declared = OPTIONS.get(name)
    form = declared.form if declared else "switch" if name == "importance" else "one"
    if isinstance(value, Mapping) and (
        form == "mapping" or name in (*MERGED_BY_ENTRY, "na_values")
    ):
        _refuse_dotted_names(value, holds_tables=name in ("records", "columns"))
    if name in ("records", "columns"):
        fits, kind = isinstance(value, Mapping), f"a table, under the heading [{name}]"
    elif name in _TEXTS:
        fits, kind = isinstance(value, str), "text in quotes"
    elif form == "switch":
        fits, kind = isinstance(value, bool), "true or false, without quotes"
    elif form == "mapping":
        fits = isinstance(value, Mapping) and all(map(_is_flat, value.values()))
        kind = f'a table, such as {{ {declared and declared.example_key} = "..." }}'
    elif form == "one":
        fits, kind = isinstance(value, _SCALARS), "one value"
    else:
        by_column = name == "na_values" and isinstance(value, Mapping)
        fits, kind = by_column or _is_flat(value), 'one value or a list, such as ["a", "b"]'
    if not (fits or value is False):
        raise InputError(f"This must be {kind}.")


def _refuse_dotted_names(table: Mapping[str, Any], holds_tables: bool) -> None:
    """TOML reads the bare key bmi.base as a table `bmi` that holds `base`."""

    def is_split(value: Any) -> bool:
        if not (isinstance(value, Mapping) and value):
            return False
        return not holds_tables or all(isinstance(one, Mapping) for one in value.values())

    for name, value in table.items():
        if is_split(value):
            while is_split(value):
                part, value = next(iter(value.items()))
                name += f".{part}"
            raise InputError(f'A name with a dot must be in quotes. Write "{name}" = ...')


def _is_flat(value: Any) -> bool:
    return all(isinstance(one, _SCALARS) for one in (value if isinstance(value, list) else [value]))
