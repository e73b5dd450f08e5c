"""Deriving a person's columns from their dated records."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from ..common.arrays import Bools, Floats, Ints
from ..errors import InputError, concerning
from ..notes import Note, gather_notes, note, record
from ..options.records import Derived, RecordTable
from ..options.settings import Settings
from .dates import read_days
from .durations import read_durations
from .moments import MILLISECONDS_IN_A_DAY, Moments
from .names import folded, is_among
from .records import Records, read_records
from .table import Table
from .timeline import DECIMALS_OF_A_TIME, times_in
from .units import TimeUnit, convert

LONGEST_LOOK_BACK_IN_YEARS = 150


@dataclass(frozen=True)
class Links:
    """A study's derived columns. Its analyses share `opened`, so each file is read once."""

    columns: Sequence[Derived] = ()
    opened: dict[str, tuple[Records, list[Note]]] = field(default_factory=dict)

    def used_by(self, settings: Settings) -> list[Derived]:
        wanted = set(map(folded, settings.columns))
        return [one for one in self.columns if folded(one.name) in wanted]

    def records(self, about: RecordTable) -> Records:
        if repr(about) not in self.opened:
            with gather_notes() as notes, concerning("records", about.name, innermost=False):
                self.opened[repr(about)] = read_records(about), notes
        records, notes = self.opened[repr(about)]
        for one in notes:
            record(one)
        return records


@dataclass(frozen=True)
class Linked:
    table: Table
    has_earlier: dict[str, Bools]  # by each `first` column: who has a record by time zero


@dataclass(frozen=True)
class _History:
    """The records that a column takes, in the file's order. Times are from time zero."""

    rows: Ints
    owner: Ints
    time: Floats  # in whole days, where either is only a date
    exact: Floats

    def only(self, kept: Bools | Ints) -> "_History":
        return _History(self.rows[kept], self.owner[kept], self.time[kept], self.exact[kept])


def link(table: Table, links: Links, settings: Settings, known_unit: str | None) -> Linked:
    if not (wanted := links.used_by(settings)):
        return Linked(table, {})
    people = People(table, settings, known_unit)
    columns, has_earlier, owners = {}, {}, {}
    for derived in wanted:
        records = links.records(derived.records)
        with concerning("records", derived.records.name, innermost=False):
            if derived.records.name not in owners:
                owners[derived.records.name] = records.owners(people.identifiers.levels)
        with concerning("derived", derived.name, innermost=False):
            history = people.history(derived, records, owners[derived.records.name])
            columns[derived.name] = people.by_row(people.summary(derived, records, history))
        if derived.summary == "first":
            has_earlier[derived.name] = people.by_row(people.count(history.time <= 0, history)) > 0
        del history  # or two would be held at once
    frame = table.frame.loc[:, [not is_among(one, columns) for one in table.frame]]
    return Linked(replace(table, frame=frame.assign(**columns)), has_earlier)


class People:
    """Arrays here have a value for each identifier."""

    def __init__(self, table: Table, settings: Settings, known_unit: str | None) -> None:
        self.settings = settings
        self.identifiers = table.labels(settings.id, merge_case=False)
        self.size, self.starts = len(self.identifiers.levels), None
        with concerning("follow-up"):
            if settings.start is None:
                counted = known_unit or read_durations(table, settings.time)[1]
            else:
                counted, self.starts = "days", self._starts(table)
        self.unit = TimeUnit(counted, settings.time_unit)

    def _starts(self, table: Table) -> Moments:
        name, codes = self.settings.start, self.identifiers.codes
        given = read_days(table, [name], self.settings.reading)[name]
        days, rows = np.nan_to_num(given.clock), self.last_rows
        if (differ := (codes >= 0) & (self.by_row(days[rows]) != days)).any():
            raise InputError(
                f"In {table.where(differ)}, someone in {self.settings.id!r} has several dates in "
                f"{name!r}, so their records have no one time zero. Give each person one row."
            )
        return given.rows(rows)

    @property
    def last_rows(self) -> Ints:
        """Each person's position in the table."""
        rows = np.zeros(self.size + 1, int)  # the last takes the rows without an identifier
        rows[self.identifiers.codes] = np.arange(len(self.identifiers.codes))
        return rows[:-1]

    def history(self, derived: Derived, records: Records, owners: Ints) -> _History:
        compared = [self.settings.arm_column, *self.settings.dated_columns]
        may_be_none = derived.summary != "last" and folded(derived.name) not in map(
            folded, compared
        )
        taken = records.having(derived.codes, derived.name, may_be_none) & (owners >= 0)
        rows, owner, name = np.flatnonzero(taken), owners[taken], records.about.time
        if self.starts is None:
            times = exact = given = times_in(self.unit, records.table.rows(taken), name)
        else:
            moments, starts = records.moments(taken), self.starts.rows(owner)
            given, exact = moments.clock, moments.since(starts)
            times = moments.compared_with(starts, moments.is_date | self.starts.is_date[owner])
        if (undated := np.isnan(given)).any():
            note("undated_records", derived.name, count=undated.sum(), records=records.about.name)
        return _History(rows, owner, times, exact)

    def summary(self, derived: Derived, records: Records, history: _History) -> np.ndarray:
        if derived.summary == "first":
            return self._first(history.only(history.time > 0))
        back = np.round(-self.unit.times(history.time), DECIMALS_OF_A_TIME)
        in_window = (history.time <= 0) & (back <= self.look_back(derived))
        if derived.summary == "last":
            return self._last(derived, records, history.only(in_window))
        counts = self.count(in_window, history)
        return np.minimum(counts, 1) if derived.summary == "any" else counts

    def count(self, counted: Bools, history: _History) -> Floats:
        counts = np.bincount(history.owner[counted], minlength=self.size).astype(float)
        return (
            counts if self.starts is None else np.where(np.isnan(self.starts.clock), np.nan, counts)
        )

    def by_row(self, values: np.ndarray) -> np.ndarray:
        """Missing in a row that has no identifier."""
        return pd.Series(values).reindex(self.identifiers.codes).to_numpy()

    def look_back(self, derived: Derived) -> float:
        if derived.within is None:
            return np.inf
        length, unit = self.unit.horizon(derived.within), self.unit.used
        if unit and convert(length, unit, "years") > LONGEST_LOOK_BACK_IN_YEARS:
            raise InputError(
                f"`within` is in the horizon's unit, so it looks back {length:g} {unit}. For "
                f'another unit, write it like "{length:g} days".'
            )
        return round(length, DECIMALS_OF_A_TIME)

    def _first(self, later: _History) -> np.ndarray:
        times = (
            pd.Series(later.exact).groupby(later.owner).min().reindex(range(self.size)).to_numpy()
        )
        if self.starts is None:
            return times
        milliseconds = np.round((self.starts.clock + times) * MILLISECONDS_IN_A_DAY)
        return milliseconds.astype("datetime64[ms]")

    def _last(self, derived: Derived, records: Records, history: _History) -> np.ndarray:
        """A record without a value is passed over. Of two at one time, the later row counts."""
        name = records.about.value
        table = replace(records.table, frame=records.table.frame.iloc[history.rows])
        values: np.ndarray
        values, is_word = table.try_numbers(name)
        is_text = is_word.sum() > np.sum(~np.isnan(values))
        if is_text or table.column(name).name in table.value_labels:
            labels = table.labels(name)
            values = np.array([*labels.levels, None], dtype=object)[labels.codes]
            is_word[:] = False
        known = pd.DataFrame(dict(owner=history.owner, time=history.exact, value=values))
        known = known[known.value.notna() | is_word]
        latest = known[known.time == known.groupby("owner").time.transform("max")]
        if ties := np.sum(latest.groupby("owner").value.nunique() > 1):
            note("tied_records", derived.name, count=ties)
        last = latest.drop_duplicates("owner", keep="last")
        if is_word[last.index].any():
            table.rows(np.isin(np.arange(len(table)), last.index)).numbers(name)
        return last.set_index("owner").value.reindex(range(self.size)).to_numpy()


def note_earlier_records(linked: Linked, analysed: Ints, settings: Settings) -> None:
    """`first` passes over them, so it would take a relapse or a refill for the first."""
    for name, has_earlier in linked.has_earlier.items():
        if is_among(name, settings.dated_columns):
            if count := np.sum(has_earlier[analysed]):
                note("earlier_records", name, count=count)
