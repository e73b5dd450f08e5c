"""What a study file asks for: its tables of records, its derived columns, and who enters."""

import datetime
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal, get_args

from ...core.options.specs import Reading
from ...core.types import Name
from ...errors import InputError, concerning
from ...tables.names import folded

# The columns that [entry] makes, and the one that a list in `end` does.
INDEX_DATE, ARM, END = "index_date", "arm", "end_of_follow_up"
Summary = Literal[
    "first", "any", "count", "last", "earliest", "period_start", "period_end", "supply_ends"
]
Calculation = Literal["years_since", "days_since", "year_of", "bands"]
SUMMARIES: tuple[Summary, ...] = get_args(Summary)
CALCULATIONS: tuple[Calculation, ...] = get_args(Calculation)
LOOKING_BACK, OF_PERIODS = ("any", "count", "last"), ("period_start", "period_end")
Codes = tuple[str, ...]


@dataclass(frozen=True)
class Supply:
    """So many days for each unit of a column, or without one for each record."""

    column: str | None
    days: float = 1.0


@dataclass(frozen=True)
class Join:
    path: Any
    on: str


@dataclass(frozen=True)
class RecordTable:
    """`reading` has the file's spellings, and the column that identifies people."""

    name: str
    path: Any  # or for --history a table in memory
    time: str
    codes: tuple[str, ...]  # their columns
    value: str | None
    reading: Reading
    system: str | None = None  # of the codes
    prefix: str = ""  # that the register puts before each code
    where: tuple[str, ...] = ()
    rule_columns: tuple[str, ...] = ()  # of these rules, and of those of a derived column
    until: str | None = None
    supply: Supply | None = None
    join: Join | None = None

    def with_columns_of(self, others: Sequence["RecordTable"]) -> "RecordTable":
        """So that one reading of the files serves them all."""

        def union(lists: Iterable[Sequence[Any]]) -> Any:
            return tuple(dict.fromkeys(name for names in lists for name in names))

        tables = [self, *others]
        lists = {
            role: union(getattr(one.reading, role) for one in tables)
            for role in ("columns", "label_columns", "date_columns")
        }
        rule_columns = union(one.rule_columns for one in tables)
        return replace(self, reading=replace(self.reading, **lists), rule_columns=rule_columns)


@dataclass(frozen=True)
class Derived:
    """A column from records. Without a window, `first` looks after time zero, and `any`, `count`
    and `last` look at it and before, as far as `within`."""

    name: str
    summary: Summary
    records: RecordTable
    codes: Codes = ()  # none stands for every record
    within: float | datetime.timedelta | None = None
    where: tuple[str, ...] = ()  # the records' rules, and then its own
    excepted: Codes = ()
    except_own_arm: bool = False
    window: tuple[float, float] | None = None  # in days from time zero, or from the anchor
    anchor: str | None = None
    overlapping: bool = False
    at_least: int = 1
    gap: int = 0
    stockpile: bool = True
    switch: Codes = ()
    risk_window: int = 0

    @property
    def inputs(self) -> tuple[str, ...]:
        return () if self.anchor is None else (self.anchor,)


@dataclass(frozen=True)
class Calculated:
    """A column from other columns. `at` has the limits of bands, or for `end` fixed dates."""

    name: str
    summary: Calculation | Literal["end"]
    inputs: tuple[str, ...]
    at: tuple[Any, ...] = ()


Column = Derived | Calculated


@dataclass(frozen=True)
class Entry:
    record: Derived  # whose first is time zero
    arms: dict[str, Codes]
    after: str | None = None
    takes_first_eligible: bool = False


def needed_for(names: Iterable[Name], columns: Sequence[Column]) -> list[Column]:
    """In their order, but each after those from which it comes."""
    declared, found = {folded(one.name): one for one in columns}, dict[str, Column]()

    def add(column: Column, users: tuple[str, ...]) -> None:
        if column.name in users:
            with concerning("derived", column.name):
                raise InputError("This column comes from itself, through others. Break the loop.")
        for name in map(folded, column.inputs):
            if name in declared and name not in found:
                add(declared[name], (*users, column.name))
        found[folded(column.name)] = column

    wanted = {folded(one) for one in names if one is not None}
    for name in (one for one in declared if one in wanted):
        add(declared[name], ())
    return list(found.values())
