"""A study file's [records] and [columns]."""

import datetime
import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from ...cohort.code_systems import SYSTEMS
from ...cohort.records.reading import SUMMARIES, UNIT_COLUMNS, Derived, RecordTable
from ...core.options.rules import columns_in, listed_columns, parse_rule
from ...core.options.settings import checked_option
from ...core.options.specs import SPELLING_OPTIONS, CohortSpec, Reading
from ...core.options.values import several
from ...errors import InputError, listing, suggestion
from ...tables.labels import label
from ...tables.names import is_among
from ...tables.times.units import DAYS_IN, unit_named
from .keys import check_value, read_keys
from .source import Key, Source

_COLUMNS_OF_RECORDS = ("id", "time", "code", "value")


def record_table(source: Source, where: Key, given: Any, spec: CohortSpec) -> RecordTable:
    allowed = {"data", "system", "prefix", "where", *_COLUMNS_OF_RECORDS, *SPELLING_OPTIONS}
    keys = read_keys(source, given, where, allowed)
    for name, value in keys.items():
        with source.at(*where, name):
            check_value(name, value)
            if name in (*SPELLING_OPTIONS, "where"):
                keys[name] = checked_option(name, value)
            if name == "system" and value not in SYSTEMS:
                raise InputError(f"This must be one of {listing(SYSTEMS)}, not {value!r}.")
    with source.at(*where):
        if lacking := [name for name in ("data", "time") if not keys.get(name)]:
            raise InputError(f"Records need `{lacking[0]}`: their file, and their column of times.")
        if spec.id is None:
            raise InputError("Records are linked to people by `id`. Name that column at the top.")
        if spec.start is None and {"date_format", "date_origin"} & keys.keys():
            raise InputError("Records hold dates only if the study has `start`. Give that.")
        if "system" in keys and "code" not in keys:
            raise InputError("`system` is that of the codes. Name their column as `code`.")
        if "prefix" in keys and "system" not in keys:
            raise InputError("`prefix` comes before the codes of a `system`. Name that too.")
    person, time = keys.get("id", spec.id), keys["time"]
    code, value = keys.get("code"), keys.get("value")
    dates = [] if spec.start is None else [time]
    reading = Reading(
        columns=[one for one in (person, time, code, value) if one is not None],
        label_columns=[one for one in (person, code, *dates) if one is not None],
        date_columns=dates,
        id=person,
        code_column=code,
        if_present=() if value is None else UNIT_COLUMNS,
        may_be_empty=True,
        **{name: keys[name] for name in SPELLING_OPTIONS if name in keys},
    )
    table = RecordTable(str(where[-1]), source.beside(keys["data"]), time, code, value, reading)
    table = replace(table, system=keys.get("system"), prefix=str(keys.get("prefix", "")))
    with source.at(*where, "where"):
        return _with_rules(table, keys.get("where", ()))


def _with_rules(table: RecordTable, texts: tuple[str, ...]) -> RecordTable:
    rules, reading = list(map(parse_rule, texts)), table.reading
    names = [name for rule in rules for name in columns_in(rule)]
    if is_among(reading.id, names):
        raise InputError(
            f"This `where` chooses records by {reading.id!r}, so the other people would stay, but "
            "with no records. To choose people, move it above the first [heading]."
        )
    listed = [name for rule in rules for name in listed_columns(rule)]
    reading = replace(
        reading,
        columns=list(dict.fromkeys([*reading.columns, *names])),
        label_columns=list(dict.fromkeys([*reading.label_columns, *listed])),
    )
    names = list(dict.fromkeys([*table.rule_columns, *names]))
    return replace(table, reading=reading, where=(*table.where, *texts), rule_columns=tuple(names))


def derived_column(
    source: Source, where: Key, given: Any, tables: Mapping[str, RecordTable]
) -> Derived:
    keys = read_keys(source, given, where, {*SUMMARIES, "codes", "within", "where"})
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
        check_value("where", keys.get("where", []))
        table = _with_rules(tables[name], checked_option("where", keys.get("where") or ()))
    # Columns whose rules read the same columns share one reading of the file.
    return Derived(str(where[-1]), summary, replace(table, where=()), codes, within, table.where)


def _codes(given: Any, records: RecordTable) -> tuple[str, ...]:
    if records.code is None:
        raise InputError(f"`codes` needs their column, as `code` of [records.{records.name}].")
    codes = several(given)
    if isinstance(given, Mapping) or not codes or not all(type(one) in (str, int) for one in codes):
        raise InputError('`codes` is a list of texts, such as ["I21*", "I60-I69", "410.1"].')
    if not all(map(label, codes)):
        raise InputError("One of the `codes` is blank. Remove it.")
    return tuple(map(label, codes))


def _look_back(given: Any) -> float | datetime.timedelta:
    if type(given) in (int, float) and 0 <= given < float("inf"):
        return float(given)
    found = re.fullmatch(r"([0-9]{1,6}(?:\.[0-9]+)?) *([a-z]+)", str(given))
    if found and (unit := unit_named(found[2])):
        return datetime.timedelta(days=float(found[1]) * DAYS_IN[unit])
    raise InputError(f'`within` is a number from 0, or a text such as "2 years", not {given!r}.')
