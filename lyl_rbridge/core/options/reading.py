"""What a reader is told: which columns to read, and how the file spells its values."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ..types import Level, Name, Origin

SPELLING_OPTIONS = ("encoding", "decimal", "date_format", "date_origin", "sheet", "na_values")


@dataclass(frozen=True)
class Reading:
    columns: Sequence[Name]
    label_columns: Sequence[Name] = ()  # in which 1.10 and 1.1, or 007 and 7, may differ
    date_columns: Sequence[Name] = ()
    id: Name | None = None
    encoding: str | None = None
    decimal: str | None = None
    date_format: str | None = None
    date_origin: Origin | None = None
    sheet: str | None = None
    na_values: Sequence[Level] | None = None
    blank_for_never: Sequence[Name] = ()
    code_column: Name | None = None  # in which Na is sodium, and not a missing value
    if_present: Sequence[Name] = ()  # further columns to read, if the table has them
    may_be_empty: bool = False

    def only(self, is_in_file: Callable[[Name], bool]) -> Reading:
        return replace(
            self,
            columns=list(filter(is_in_file, self.columns)),
            label_columns=list(filter(is_in_file, self.label_columns)),
            date_columns=list(filter(is_in_file, self.date_columns)),
            blank_for_never=list(filter(is_in_file, self.blank_for_never)),
        )
