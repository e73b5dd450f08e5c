"""Adding a study's derived columns to the table of people."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from ...core.notes import Note, gather_notes, note, raise_notes
from ...core.options.specs import CohortSpec
from ...core.types import Bools, Ints, Name
from ...errors import InputError, concerning
from ...tables.names import folded, is_among
from ...tables.table import Table
from ...tables.times.moments import Moments
from .deriving import Dated, People
from .reading import Derived, Records, RecordTable, read_records


@dataclass(frozen=True)
class Links:
    """A study's derived columns. Its analyses share `opened`, so each file is read once."""

    columns: Sequence[Derived] = ()
    opened: dict[str, tuple[Records, list[Note]]] = field(default_factory=dict)

    def used_by(self, spec: CohortSpec) -> list[Derived]:
        wanted = set(map(folded, spec.columns))
        return [one for one in self.columns if folded(one.name) in wanted]

    def records(self, about: RecordTable) -> Records:
        if repr(about) not in self.opened:
            with gather_notes() as notes, concerning("records", about.name, innermost=False):
                self.opened[repr(about)] = read_records(about), notes
        records, notes = self.opened[repr(about)]
        raise_notes(notes)
        return records


@dataclass(frozen=True)
class Linked:
    table: Table
    has_earlier: dict[str, Bools]  # by each `first` column: who has a record by time zero


def link(table: Table, links: Links, spec: CohortSpec, known_unit: str | None) -> Linked:
    if not (wanted := links.used_by(spec)):
        return Linked(table, {})
    people = People(table, spec, known_unit)
    columns, has_earlier, owners = {}, {}, {}
    moments: dict[Name, tuple[pd.Index, Moments]] = {}
    with_later = {one.records.name for one in wanted if one.summary == "first"}
    for derived in wanted:
        records, source = links.records(derived.records), derived.records.name
        with concerning("records", source, innermost=False):
            if source not in owners:
                owners[source] = records.owners(people.identifiers.levels)
        with concerning("derived", derived.name, innermost=False):
            _refuse_replacing(table, derived)
            history = people.history(derived, records, owners[source])
            if derived.summary == "first":
                is_later = people.is_later(derived, records, history)
                if is_among(derived.name, [spec.stop]):
                    is_later &= ~_sets_the_arm(history, records, wanted, spec)
                has_earlier[derived.name] = people.by_row(people.count(~is_later, history)) > 0
                columns[derived.name], own = people.first(history.only(is_later))
                moments |= {} if own is None else {derived.name: (table.frame.index, own)}
            else:
                history = replace(history, moments=None)  # which would only take memory
                columns[derived.name] = people.by_row(
                    people.looking_back(derived, records, history)
                )
            people.doubt_times(derived, records, history, owners[source], source in with_later)
        del history  # or two would be held at once
    return Linked(replace(table, frame=table.frame.assign(**columns), moments=moments), has_earlier)


def _sets_the_arm(
    history: Dated, records: Records, columns: list[Derived], spec: CohortSpec
) -> Bools:
    """A record of day zero that put someone in their arm does not also take them out of it."""
    for one in columns:
        if is_among(one.name, [spec.treatment]) and one.records.name == records.about.name:
            return records.taken_by(one)[history.rows] & (history.time <= 0)
    return np.zeros(len(history.rows), bool)


def _refuse_replacing(table: Table, derived: Derived) -> None:
    if is_among(derived.name, table.frame.columns):
        raise InputError(
            f"The table of people has a column {derived.name!r} too, so it is unclear which is "
            "meant. Give the derived one another name."
        )


def note_earlier_records(linked: Linked, analysed: Ints, spec: CohortSpec) -> None:
    """`first` passes over them, so it would take a relapse or a refill for the first."""
    for name, has_earlier in linked.has_earlier.items():
        if is_among(name, spec.dated_columns) and (count := np.sum(has_earlier[analysed])):
            note("earlier_records", name, count=count)
