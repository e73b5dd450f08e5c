"""A study file's [entry], and the list that its `end` may be."""

import datetime
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from ...cohort.records.design import (
    ARM,
    END,
    INDEX_DATE,
    Calculated,
    Column,
    Derived,
    Entry,
    RecordTable,
    needed_for,
)
from ...core.limits import require_within
from ...core.options.rules import DATE
from ...core.options.values import several
from ...errors import InputError
from ...tables.names import is_among
from .derivations import code_list, named_records
from .keys import Keys, listed, read_keys
from .source import Key, Source

_MADE = {"start": INDEX_DATE, "treatment": ARM}
_TAKES = ("first", "first eligible")


def implied_options(keys: Keys) -> Keys:
    """The columns that [entry] and a list in `end` make, in their roles."""
    return (_MADE if keys.get("entry") else {}) | ({"end": END} if _lists_ends(keys) else {})


def refuse_beside_entry(keys: Keys) -> None:
    for name in ("start", "treatment", "time", "treatment_start", "example"):
        if listed(keys, name) and not is_among(keys[name], [_MADE.get(name)]):
            raise InputError(f"[entry] sets time zero and the arm, so leave out `{name}`.").at(name)
    for name, what in (("control", "the arm to compare with"), ("end", "when follow-up ends")):
        if not listed(keys, name):
            raise InputError(f"With [entry], give `{name}` above the first heading: {what}.").at(
                "entry"
            )


def read_entry(source: Source, where: Key, given: Any, tables: Mapping[str, RecordTable]) -> Entry:
    known = {"first", "codes", "except", "arms", "after", "take"}
    keys = {k: v for k, v in read_keys(source, given, where, known).items() if v is not False}
    with source.at(*where):
        if (
            "first" not in keys
            or not isinstance(keys.get("arms"), Mapping)
            or len(keys["arms"]) < 2
        ):
            raise InputError(
                "This needs `first`, the name of some records, and two or more `arms` with their "
                'codes, such as arms = { sertraline = ["N06AB06"], escitalopram = ["N06AB10"] }.'
            )
        require_within(len(keys["arms"]), "arms", "The study", "Compare fewer.")
        table = named_records(keys["first"], tables, is_coded=True)
        if keys.get("take", "first") not in _TAKES:
            raise InputError('`take` is "first" or "first eligible".')
        if not isinstance(keys.get("after", ""), str):
            raise InputError("`after` is the name of a column of dates, in quotes.")
    arms = {
        arm: code_list(source, (*where, "arms", arm), codes) for arm, codes in keys["arms"].items()
    }
    lists = {
        name: code_list(source, (*where, name), keys[name])
        for name in ("codes", "except")
        if name in keys
    }
    record = Derived(
        INDEX_DATE,
        "earliest",
        replace(table, where=()),
        lists.get("codes", sum(arms.values(), ())),
        where=table.where,
        excepted=lists.get("except", ()),
    )
    return Entry(record, arms, keys.get("after"), keys.get("take") == "first eligible")


def require_known_before_entry(entry: Entry, columns: Sequence[Column]) -> None:
    def needs_no_time_zero(one: Column) -> bool:
        if not isinstance(one, Derived) or one.summary != "earliest":
            return False
        return not (one.except_own_arm or (one.window and not one.anchor))

    needed = needed_for([entry.after], columns)
    names = [entry.after, *(name for one in needed for name in one.inputs)]
    if is_among(INDEX_DATE, names) or not all(map(needs_no_time_zero, needed)):
        raise InputError(
            f"`after` comes before time zero, so {entry.after!r} cannot rest on that. Name a "
            "column of `data`, or one that is the `earliest` of some records."
        )


def _lists_ends(keys: Keys) -> bool:
    return isinstance(keys.get("end"), (list, datetime.date))


def end_of_follow_up(keys: Keys) -> list[Calculated]:
    """The column that `end` lists the parts of, if it does."""
    if not _lists_ends(keys):
        return []
    names, dates = [], []
    for one in several(keys["end"]):
        if isinstance(one, str) and not DATE.fullmatch(one):
            names.append(one)
            continue
        try:
            dates.append(datetime.date.fromisoformat(str(one)).isoformat())
        except ValueError:
            raise InputError(f"{one} is no column's name, and no date like 2018-12-31.") from None
    if not (names or dates):
        raise InputError('List columns and dates, such as ["emigrated", 2018-12-31].')
    return [Calculated(END, "end", tuple(names), tuple(dates))]
