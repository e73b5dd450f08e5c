"""Adding a study's derived columns to the table of people."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

import numpy as np

from ...core.document.names import IN_A_PERIOD
from ...core.notes import Note, gather_notes, note, raise_notes
from ...core.options.specs import CohortSpec
from ...core.types import Bools, Ints
from ...errors import InputError, concerning
from ...tables.names import folded, is_among
from ...tables.table import Table
from .calculating import Values, calculated, with_columns
from .delivery import doubt_lost_records
from .deriving import People
from .design import Calculated, Column, Derived, Entry, RecordTable, needed_for
from .reading import Records, read_records
from .summarising import summarised

T = TypeVar("T")
Fetch = Callable[[Derived], Records]


@dataclass(frozen=True)
class Links:
    """An analysis's derived columns. A study's analyses share `done`, so no work is repeated."""

    columns: Sequence[Column] = ()
    entry: Entry | None = None
    shows_progress: bool = False
    keeps_rows: bool = False  # those analysed, with every derived column
    done: dict[Hashable, tuple[Any, list[Note]]] = field(default_factory=dict)

    def used_by(self, spec: CohortSpec) -> list[Column]:
        return needed_for([*spec.columns, self.entry and self.entry.after], self.columns)

    def once(self, key: Hashable, work: Callable[[], T]) -> T:
        """Its notes are raised each time."""
        notes: list[Note] = []
        try:
            if key not in self.done:
                with gather_notes() as notes:
                    self.done[key] = work(), notes
            result, notes = self.done[key]
            return result
        finally:
            raise_notes(notes)

    def progress(self, about: RecordTable) -> str | None:
        return f"Reading {about.name}" if self.shows_progress else None

    def fetcher(self, people: People | None, columns: Sequence[Column]) -> Fetch:
        """It reads each table once for all of `columns`, and keeps only these people's records."""
        tables: dict[str, list[RecordTable]] = {}
        for one in (one for one in columns if isinstance(one, Derived)):
            tables.setdefault(one.records.name, []).append(one.records)
        fetched: dict[str, Records] = {}

        def fetch(column: Derived) -> Records:
            if (name := column.records.name) not in fetched:
                assert people is not None
                about = column.records.with_columns_of(tables[name])
                with concerning("records", name, innermost=False):
                    fetched[name] = self._records(about, people)
            return replace(fetched[name], about=column.records)

        return fetch

    def _records(self, about: RecordTable, people: People) -> Records:
        """An earlier reading serves, if it has all the columns."""

        def read() -> Records:
            sieve = replace(people.known.sieve(about.reading.id), progress=self.progress(about))
            records = read_records(about, people.known, sieve)
            doubt_lost_records(records, people.known)
            if self.entry is None:
                note_unlinked(records)
            return records

        bare = replace(about, time="", reading=about.reading.only(lambda _: False), rule_columns=())
        readings = self.once((repr(bare), people.known.levels), list[RecordTable])
        serving = (one for one in readings if one.with_columns_of([about]) == one)
        if (found := next(serving, None)) is None:
            readings.append(found := about)
        return self.once((repr(found), people.known.levels), read)


def note_unlinked(records: Records) -> None:
    if lost := records.rows_in_files - np.sum(records.owners >= 0):
        note("unlinked_records", records.about.name, count=lost, records=records.rows_in_files)


@dataclass(frozen=True)
class Linked:
    table: Table
    columns: Sequence[Column] = ()
    values: dict[str, Values] = field(default_factory=dict)

    @property
    def in_periods(self) -> dict[str, Bools]:
        """By the step of the flow: who has a period that holds time zero."""
        steps: dict[str, Bools] = {}
        for column in (one for one in self.columns if isinstance(one, Derived)):
            if (has_period := self.values[column.name].has_period) is not None:
                step = IN_A_PERIOD + column.records.name
                steps[step] = steps.get(step, np.True_) & has_period
        return steps


def link(
    table: Table, columns: Sequence[Column], spec: CohortSpec, people: People | None, fetch: Fetch
) -> Linked:
    """`columns` come after their inputs. Without any from records, no `people` are needed."""
    values, waiting = dict[str, Values](), dict[str, Values]()
    reach: dict[str, Any] = {}
    for column in columns:
        if any(is_among(name, waiting) for name in column.inputs):
            table, waiting = with_columns(table, waiting), {}
        records = fetch(column) if isinstance(column, Derived) else None
        with concerning("derived", column.name, innermost=False):
            refuse_replacing(table, column.name)
            if isinstance(column, Calculated):
                found = calculated(column, table, spec)
                if column.summary == "bands":
                    found = replace(found, reach=reach.get(folded(column.inputs[0]), 0.0))
            else:
                assert people is not None and records is not None
                derived = (one for one in columns if isinstance(one, Derived))
                beside = [one for one in derived if one.records.name == column.records.name]
                found = summarised(column, records, people, table, beside)
        values[column.name] = waiting[column.name] = found
        reach[folded(column.name)] = found.reach
    return Linked(with_columns(table, waiting) if waiting else table, columns, values)


def refuse_replacing(table: Table, name: str) -> None:
    if is_among(name, table.frame.columns):
        raise InputError(
            f"The table of people has a column {name!r} too, so it is unclear which is meant. "
            "Give one of them another name."
        )


def note_earlier_records(linked: Linked, analysed: Ints, spec: CohortSpec) -> None:
    """`first` passes over them, so it would take a relapse or a refill for the first."""
    for name, values in linked.values.items():
        count = 0 if values.has_earlier is None else np.sum(values.has_earlier[analysed])
        if count and is_among(name, spec.dated_columns):
            note("earlier_records", name, count=count)
