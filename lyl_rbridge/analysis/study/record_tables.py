"""A study file's [records]."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from ...cohort.code_systems import SYSTEMS
from ...cohort.records.design import Join, RecordTable, Supply
from ...cohort.records.reading import UNIT_COLUMNS
from ...core.options.rules import columns_in, listed_columns, parse_rule
from ...core.options.settings import checked_option
from ...core.options.specs import SPELLING_OPTIONS, CohortSpec, Reading
from ...core.options.values import several
from ...errors import InputError, listing
from ...tables.names import is_among
from ...tables.readers.several import Files, paths_of
from .keys import Keys, check_value, read_keys
from .source import Key, Source

_KEYS = {"data", "system", "prefix", "where", "id", "time", "code", "value", *SPELLING_OPTIONS}
_KEYS |= {"join", "until", "supply"}


def record_table(source: Source, where: Key, given: Any, spec: CohortSpec) -> RecordTable:
    keys = read_keys(source, given, where, _KEYS)
    for name, value in keys.items():
        with source.at(*where, name):
            if name not in ("join", "supply"):
                check_value(name, value)
            if name in (*SPELLING_OPTIONS, "where"):
                keys[name] = checked_option(name, value)
            if name == "system" and value not in SYSTEMS:
                raise InputError(f"This must be one of {listing(SYSTEMS)}, not {value!r}.")
    with source.at(*where):
        _require_enough(keys, spec)
    person, time = keys.get("id", spec.id), keys["time"]
    codes, value = several(keys.get("code", ())), keys.get("value")
    reading = Reading(
        columns=[one for one in (person, *codes, value) if one is not None],
        label_columns=[person, *codes],
        id=person,
        code_column=codes[0] if codes else None,
        if_present=() if value is None else UNIT_COLUMNS,
        may_be_empty=True,
        **{name: keys[name] for name in SPELLING_OPTIONS if name in keys},
    )
    supply = _supply(source, (*where, "supply"), keys["supply"]) if "supply" in keys else None
    table = RecordTable(
        str(where[-1]),
        existing_files(source, (*where, "data"), keys["data"]),
        time,
        codes,
        value,
        reading,
        system=keys.get("system"),
        prefix=str(keys.get("prefix", "")),
        until=keys.get("until"),
        supply=supply,
        join=_join(source, (*where, "join"), keys["join"]) if "join" in keys else None,
    )
    dated = [] if spec.start is None else [time, table.until]
    table = with_columns(table, [time, supply and supply.column, *dated], dated, dated)
    with source.at(*where, "where"):
        return with_rules(table, keys.get("where", ()))


def _require_enough(keys: Keys, spec: CohortSpec) -> None:
    if lacking := [name for name in ("data", "time") if not keys.get(name)]:
        raise InputError(f"Records need `{lacking[0]}`: their file, and their column of times.")
    if spec.id is None:
        raise InputError("Records are linked to people by `id`. Name that column at the top.")
    if spec.start is None and {"date_format", "date_origin", "until", "supply"} & keys.keys():
        raise InputError("Records hold dates only if the study has `start`. Give that.")
    if "system" in keys and "code" not in keys:
        raise InputError("`system` is that of the codes. Name their column as `code`.")
    if "prefix" in keys and "system" not in keys:
        raise InputError("`prefix` comes before the codes of a `system`. Name that too.")
    if "until" in keys and "supply" in keys:
        raise InputError("`until` and `supply` both say how long a record lasts. Keep one.")


def existing_files(source: Source, where: Key, given: Any) -> Path | Files:
    with source.at(*where):
        check_value("data", given)
        files = source.files(given)
        for path in (one for one in paths_of(files) if not one.exists()):
            raise InputError(f"There is no file {str(path)!r}. Check the path.")
    return files


def _join(source: Source, where: Key, given: Any) -> Join:
    keys = read_keys(source, given, where, {"data", "on"})
    with source.at(*where):
        if not (keys.get("data") and isinstance(keys.get("on"), str)):
            raise InputError('Write it like { data = "contacts.csv", on = "contact" }.')
    return Join(existing_files(source, (*where, "data"), keys["data"]), keys["on"])


def _supply(source: Source, where: Key, given: Any) -> Supply:
    def is_positive(value: Any) -> bool:
        return type(value) in (int, float) and 0 < value < float("inf")

    if isinstance(given, str):
        return Supply(given)
    if is_positive(given):
        return Supply(None, float(given))
    keys = read_keys(source, given, where, {"amount", "per_day"}) if isinstance(given, dict) else {}
    if isinstance(keys.get("amount"), str) and is_positive(keys.get("per_day")):
        return Supply(keys["amount"], 1 / keys["per_day"])
    with source.at(*where):
        raise InputError(
            'This is a column of days, a number of days, or such as { amount = "tablets", '
            "per_day = 2 }."
        )


def with_columns(
    table: RecordTable, names: Sequence[Any], labels: Sequence[Any], dates: Sequence[Any] = ()
) -> RecordTable:
    """None among the names stands for no column."""
    names, labels, dates = (list(filter(None, some)) for some in (names, labels, dates))
    return table.with_columns_of([replace(table, reading=Reading(names, labels, dates))])


def with_rules(table: RecordTable, texts: tuple[str, ...]) -> RecordTable:
    rules = list(map(parse_rule, texts))
    names = [name for rule in rules for name in columns_in(rule)]
    if is_among(table.reading.id, names):
        raise InputError(
            f"This `where` chooses records by {table.reading.id!r}, so the other people would "
            "stay, but with no records. To choose people, move it above the first [heading]."
        )
    table = replace(table, where=(*table.where, *texts), rule_columns=(*table.rule_columns, *names))
    return with_columns(table, names, [name for rule in rules for name in listed_columns(rule)])
