"""A study file's [records] and [columns]."""

import datetime
import re
from collections.abc import Mapping
from typing import Any

from ..errors import InputError, listing, suggestion
from ..inputs.codes import selector
from ..inputs.labels import label
from ..inputs.units import DAYS_IN, unit_named
from ..options.reading import SPELLING_OPTIONS, Reading
from ..options.records import SUMMARIES, Derived, RecordTable
from ..options.settings import Settings, checked_option
from ..options.values import several
from .keys import check_value, read_keys
from .source import Key, Source

_COLUMNS_OF_RECORDS = ("id", "time", "code", "value")


def record_table(source: Source, where: Key, given: Any, settings: Settings) -> RecordTable:
    keys = read_keys(source, given, where, {"data", *_COLUMNS_OF_RECORDS, *SPELLING_OPTIONS})
    for name, value in keys.items():
        with source.at(*where, name):
            check_value(name, value)
            if name in SPELLING_OPTIONS:
                keys[name] = checked_option(name, value)
    with source.at(*where):
        if lacking := [name for name in ("data", "time") if not keys.get(name)]:
            raise InputError(f"Records need `{lacking[0]}`: their file, and their column of times.")
        if settings.id is None:
            raise InputError("Records are linked to people by `id`. Name that column at the top.")
        if settings.start is None and {"date_format", "date_origin"} & keys.keys():
            raise InputError("Records hold dates only if the study has `start`. Give that.")
    person, time = keys.get("id", settings.id), keys["time"]
    code, value = keys.get("code"), keys.get("value")
    dates = [] if settings.start is None else [time]
    reading = Reading(
        columns=[one for one in (person, time, code, value) if one is not None],
        label_columns=[one for one in (person, code, *dates) if one is not None],
        date_columns=dates,
        id=person,
        **{name: keys[name] for name in SPELLING_OPTIONS if name in keys},
    )
    return RecordTable(str(where[-1]), source.beside(keys["data"]), time, code, value, reading)


def derived_column(
    source: Source, where: Key, given: Any, tables: Mapping[str, RecordTable]
) -> Derived:
    keys = read_keys(source, given, where, {*SUMMARIES, "codes", "within"})
    with source.at(*where):
        if len(summaries := [one for one in SUMMARIES if one in keys]) != 1:
            raise InputError(f"Give one of {listing(SUMMARIES)}, with the name of some records.")
        summary, name = summaries[0], str(keys[summaries[0]])
        if name not in tables:
            raise InputError(f"There is no [records.{name}]. {suggestion(name, tables)}")
        if summary == "last" and tables[name].value is None:
            raise InputError("`last` takes a value. Name its column as `value` of the records.")
        if summary == "first" and "within" in keys:
            raise InputError("`within` looks back, and `first` forward. Leave it out.")
        codes = _codes(keys["codes"], tables[name]) if "codes" in keys else ()
        within = _look_back(keys["within"]) if "within" in keys else None
    return Derived(str(where[-1]), summary, tables[name], codes, within)


def _codes(given: Any, records: RecordTable) -> tuple[str, ...]:
    if records.code is None:
        raise InputError(f"`codes` needs their column, as `code` of [records.{records.name}].")
    codes = several(given)
    if isinstance(given, Mapping) or not codes or not all(type(one) in (str, int) for one in codes):
        raise InputError('`codes` is a list of texts, such as ["I21*", "I60-I69", "410.1"].')
    for code in map(label, codes):
        selector(code)  # refuses a faulty range
    return tuple(map(label, codes))


def _look_back(given: Any) -> float | datetime.timedelta:
    if type(given) in (int, float) and 0 <= given < float("inf"):
        return float(given)
    found = re.fullmatch(r"([0-9]{1,6}(?:\.[0-9]+)?) *([a-z]+)", str(given))
    if found and (unit := unit_named(found[2])):
        return datetime.timedelta(days=float(found[1]) * DAYS_IN[unit])
    raise InputError(f'`within` is a number from 0, or a text such as "2 years", not {given!r}.')
