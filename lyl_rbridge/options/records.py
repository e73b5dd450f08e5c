"""A study's tables of dated records, and the columns that it derives from them."""

from __future__ import annotations

import datetime
from dataclasses import dataclass
from typing import Any, Literal

from .reading import Reading

Summary = Literal["first", "any", "count", "last"]
SUMMARIES: tuple[Summary, ...] = ("first", "any", "count", "last")
# The usual names of a column that gives each value's unit, as in OMOP and MIMIC.
UNIT_COLUMNS: tuple[str, ...] = ("unit", "units", "uom", "enhed", "enhet", "einheit", "valueuom")
UNIT_COLUMNS += (
    "unit_source_value",
    "unit_concept_id",
    "result_unit",
    "value_unit",
    "unit_of_measure",
)


@dataclass(frozen=True)
class RecordTable:
    """`reading` has the file's spellings, and the column that identifies people."""

    name: str
    path: Any  # or for --history a table in memory
    time: str
    code: str | None
    value: str | None
    reading: Reading
    system: str | None = None  # of the codes
    prefix: str = ""  # that the register puts before each code
    where: tuple[str, ...] = ()
    rule_columns: tuple[str, ...] = ()  # of these rules, and of those of a derived column


@dataclass(frozen=True)
class Derived:
    """`first` looks after time zero. The others look at it and before, as far as `within`."""

    name: str
    summary: Summary
    records: RecordTable
    codes: tuple[str, ...] = ()  # none stands for every record
    within: float | datetime.timedelta | None = None
    where: tuple[str, ...] = ()  # the records' rules, and then its own
