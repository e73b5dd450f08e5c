"""A study's tables of dated records, and the columns that it derives from them."""

from __future__ import annotations

import datetime
from dataclasses import dataclass
from typing import Any, Literal

from .reading import Reading

Summary = Literal["first", "any", "count", "last"]
SUMMARIES: tuple[Summary, ...] = ("first", "any", "count", "last")


@dataclass(frozen=True)
class RecordTable:
    """`reading` has the file's spellings, and the column that identifies people."""

    name: str
    path: Any  # or for --history a table in memory
    time: str
    code: str | None
    value: str | None
    reading: Reading


@dataclass(frozen=True)
class Derived:
    """`first` looks after time zero. The others look at it and before, as far as `within`."""

    name: str
    summary: Summary
    records: RecordTable
    codes: tuple[str, ...] = ()  # none stands for every record
    within: float | datetime.timedelta | None = None
