"""A study file's [columns]."""

import datetime
import math
import re
from collections.abc import Mapping
from dataclasses import replace
from itertools import pairwise
from typing import Any

from ...cohort.records.design import (
    CALCULATIONS,
    OF_PERIODS,
    SUMMARIES,
    Calculated,
    Codes,
    Column,
    Derived,
    Entry,
    RecordTable,
)
from ...core.notes import gather_notes
from ...core.options.settings import checked_option
from ...core.options.specs import CohortSpec, Reading
from ...core.options.values import several
from ...errors import InputError, listing, suggestion
from ...tables.labels import label
from ...tables.readers.dispatch import read_table
from ...tables.times.units import DAYS_IN, unit_named
from .keys import Keys, check_value, read_keys
from .record_tables import existing_files, with_columns, with_rules
from .source import Key, Source

_CHOOSING = {
    "codes",
    "except",
    "except_own_arm",
    "where",
    "time",
    "window",
    "anchor",
    "overlapping",
}
_KEYS_OF: dict[str, set[str]] = {
    "first": {*_CHOOSING, "at_least"},
    "any": {*_CHOOSING, "within", "at_least"},
    "count": {*_CHOOSING, "within"},
    "last": {*_CHOOSING, "within"},
    "earliest": _CHOOSING,
    **{name: {*_CHOOSING, "gap"} for name in OF_PERIODS},
    "supply_ends": {*_CHOOSING, "gap", "stockpile", "switch", "risk_window"} - {"except_own_arm"},
    **{name: {"at"} if name == "bands" else set() for name in CALCULATIONS},
}
_WITHOUT_DATES = ("first", "any", "count", "last", "bands")
_FEWEST = {"at_least": 1, "gap": 0, "risk_window": 0}
MOST_DAYS = 100_000


def derived_column(
    source: Source,
    where: Key,
    given: Any,
    tables: Mapping[str, RecordTable],
    spec: CohortSpec,
    entry: Entry | None,
) -> Column:
    keys = read_keys(source, given, where, set(_KEYS_OF).union(*_KEYS_OF.values()))
    lists = {
        name: code_list(source, (*where, name), keys[name], may_be_empty=name == "switch")
        for name in ("codes", "except", "switch")
        if name in keys
    }
    with source.at(*where):
        kind, name = _kind(keys, spec), str(where[-1])
        if kind in CALCULATIONS:
            limits = _limits(keys.get("at")) if kind == "bands" else ()
            return Calculated(name, kind, (_name(keys, kind),), limits)
        table = named_records(keys[kind], tables, is_coded=bool(lists) or "except_own_arm" in keys)
        _require_what_it_needs(kind, keys, table, entry)
        check_value("where", keys.get("where", []))
        table = with_rules(table, checked_option("where", keys.get("where") or ()))
        if "time" in keys:
            time = _name(keys, "time")
            dates = [] if spec.start is None else [time]
            table = replace(with_columns(table, [time], dates, dates), time=time)
        others = sum(entry.arms.values(), ()) if entry and kind == "supply_ends" else ()
        return Derived(
            name,
            kind,
            replace(table, where=()),  # so that columns with other rules share one reading
            lists.get("codes", ()),
            _look_back(keys["within"]) if "within" in keys else None,
            table.where,
            excepted=lists.get("except", ()),
            except_own_arm=_switch(keys, "except_own_arm"),
            window=_window(keys["window"]) if "window" in keys else None,
            anchor=_name(keys, "anchor") if "anchor" in keys else None,
            overlapping=_switch(keys, "overlapping"),
            at_least=_whole(keys, "at_least"),
            gap=_whole(keys, "gap"),
            stockpile=_switch(keys, "stockpile", table.until is None),  # a last day is given
            switch=lists.get("switch", others),
            risk_window=_whole(keys, "risk_window"),
        )


def _kind(keys: Keys, spec: CohortSpec) -> Any:
    if len(kinds := [one for one in _KEYS_OF if one in keys]) != 1:
        raise InputError(
            f"Give one of {listing(SUMMARIES, 9)}, with the name of some records, or one of "
            f"{listing(CALCULATIONS)}, with that of a column."
        )
    (kind,) = kinds
    if kind == "first" and "within" in keys:
        raise InputError("`within` looks back, and `first` forward. Leave it out.")
    if unused := sorted(keys.keys() - _KEYS_OF[kind] - {kind}):
        raise InputError(f"`{unused[0]}` has no use with `{kind}`. Leave it out.")
    if spec.start is None and (kind not in _WITHOUT_DATES or "anchor" in keys):
        raise InputError("This needs dates. Give the study `start` and `end`, or an [entry].")
    return kind


def named_records(name: Any, tables: Mapping[str, RecordTable], is_coded: bool) -> RecordTable:
    if (name := str(name)) not in tables:
        raise InputError(f"There is no [records.{name}]. {suggestion(name, tables)}")
    if is_coded and not tables[name].codes:
        raise InputError(f"`codes` needs their column, as `code` of [records.{name}].")
    return tables[name]


def _require_what_it_needs(kind: str, keys: Keys, table: RecordTable, entry: Entry | None) -> None:
    overlaps = _switch(keys, "overlapping")
    needs_length = overlaps or kind in (*OF_PERIODS, "supply_ends")
    needs_arms = kind == "supply_ends" or _switch(keys, "except_own_arm")
    faults = {
        "`last` takes a value. Name its column as `value` of the records.": (
            kind == "last" and table.value is None
        ),
        f"This needs each record's length. Give [records.{table.name}] `until` or `supply`.": (
            needs_length and not (table.until or table.supply)
        ),
        "This needs the codes of each person's arm, which come from [entry]. Add that.": (
            needs_arms and entry is None
        ),
        f"This needs the drugs' codes. Name their column as `code` of [records.{table.name}].": (
            needs_arms and not table.codes
        ),
        "Give `gap`: the days without stock that still do not count as stopping.": (
            kind == "supply_ends" and "gap" not in keys
        ),
        "`within` and `window` both say which days count. Keep one.": (
            "within" in keys and "window" in keys
        ),
        "`anchor` is the day from which a `window` counts. Give that too.": (
            "anchor" in keys and "window" not in keys
        ),
        "`overlapping` is about the days of a `window`. Give that too.": (
            overlaps and not {"window", "within"} & keys.keys()
        ),
    }
    for message in filter(faults.get, faults):
        raise InputError(message)


def code_list(source: Source, where: Key, given: Any, may_be_empty: bool = False) -> Codes:
    """Written out, or a column of a file."""
    codes = _in_file(source, where, given) if isinstance(given, Mapping) else several(given)
    with source.at(*where):
        if not (codes or may_be_empty) or not all(type(one) in (str, int) for one in codes):
            raise InputError(
                '`codes` is a list of texts, such as ["I21*", "I60-I69", "410.1"], or a column of '
                'a file, such as { file = "stroke.csv", column = "code" }.'
            )
        if not all(map(label, codes)):
            raise InputError("One of the `codes` is blank. Remove it.")
    return tuple(map(label, codes))


def _in_file(source: Source, where: Key, given: Any) -> Codes:
    keys = read_keys(source, given, where, {"file", "column", "sheet", "encoding"})
    if not ({"file", "column"} <= keys.keys() and all(type(one) is str for one in keys.values())):
        return ()
    files, name = existing_files(source, where, keys.pop("file")), keys.pop("column")
    with source.at(*where), gather_notes():  # on columns that describe the codes
        table = read_table(files, Reading([name], [name], code_column=name, **keys))
        return table.labels(name, merge_case=False).levels


def _name(keys: Keys, key: str) -> str:
    if not isinstance(keys[key], str):
        raise InputError(f"`{key}` is the name of a column, in quotes.")
    return keys[key]


def _switch(keys: Keys, key: str, default: bool = False) -> bool:
    if not isinstance(value := keys.get(key, default), bool):
        raise InputError(f"`{key}` is true or false, without quotes.")
    return value


def _whole(keys: Keys, key: str) -> int:
    if (
        type(value := keys.get(key, _FEWEST[key])) is not int
        or not _FEWEST[key] <= value <= MOST_DAYS
    ):
        raise InputError(
            f"`{key}` is a whole number of days, from {_FEWEST[key]} to {MOST_DAYS:,}."
        )
    return value


def _are_numbers(given: Any) -> bool:
    return isinstance(given, list) and all(type(one) in (int, float) for one in given)


def _window(given: Any) -> tuple[float, float]:
    if _are_numbers(given) and len(given) == 2 and given[0] <= given[1]:
        first, last = map(float, given)
        if (first == -math.inf or first.is_integer()) and (last == math.inf or last.is_integer()):
            return first, last
    raise InputError(
        "`window` is the first and the last day that count, with time zero as 0, such as "
        f"[-365, -1] or [-inf, 0], not {given!r}."
    )


def _limits(given: Any) -> tuple[float, ...]:
    if (
        _are_numbers(given)
        and given
        and all(a < b for a, b in pairwise([-math.inf, *given, math.inf]))
    ):
        return tuple(given)
    raise InputError("`bands` needs the rising values at which they begin, such as at = [40, 65].")


def _look_back(given: Any) -> float | datetime.timedelta:
    if type(given) in (int, float) and 0 <= given < float("inf"):
        return float(given)
    found = re.fullmatch(r"([0-9]{1,6}(?:\.[0-9]+)?) *([a-z]+)", str(given))
    if found and (unit := unit_named(found[2])):
        return datetime.timedelta(days=float(found[1]) * DAYS_IN[unit])
    raise InputError(f'`within` is a number from 0, or a text such as "2 years", not {given!r}.')
