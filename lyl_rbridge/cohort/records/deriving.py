"""Putting records on their owners' clocks, and summarising them for each person."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ...core.notes import doubt, note
from ...core.options.specs import CohortSpec
from ...core.types import Bools, Floats, Ints
from ...errors import InputError, concerning
from ...tables.labels import Labels, label
from ...tables.names import is_among
from ...tables.numbers import read_measurements
from ...tables.table import Table
from ...tables.times.dates import read_days
from ...tables.times.durations import read_durations
from ...tables.times.moments import Moments
from ...tables.times.record_dates import read_record_dates
from ...tables.times.rounding import on_the_clock, with_ties_merged
from ...tables.times.units import TimeUnit, convert
from ..timeline import times_in
from .design import ARM, Derived, Entry
from .identifiers import Known
from .reading import Arms, Records

LONGEST_LOOK_BACK_IN_YEARS = 150
FEWEST_RECORDS, MOST_SAMPLED = 10, 20_000
# A table whose newest record is older than this at time zero holds placeholders, or times of day.
OLDEST_IN_YEARS = 25


@dataclass(frozen=True)
class Dated:
    """The records that a column takes, in the file's order. Times are from time zero."""

    rows: Ints
    owner: Ints
    time: Floats  # in whole days, where either is only a date
    exact: Floats  # which puts each person's records in order
    slack: Ints  # how much later each may have been, if it gives only a year or a month
    moments: Moments | None

    def only(self, kept: Bools) -> Dated:
        moments = None if self.moments is None else self.moments.rows(np.flatnonzero(kept))
        times = (self.time[kept], self.exact[kept])
        return Dated(self.rows[kept], self.owner[kept], *times, self.slack[kept], moments)


@dataclass(frozen=True)
class People:
    """Arrays here have a value for each identifier."""

    spec: CohortSpec
    identifiers: Labels  # by row
    known: Known
    unit: TimeUnit
    starts: Moments | None = None
    arms: Arms | None = None  # if they come from [entry]
    wanted: Bools | None = None  # if only some people's records are

    @classmethod
    @concerning("follow-up")
    def at_time_zero(cls, table: Table, spec: CohortSpec, known_unit: str | None) -> People:
        if spec.start is None:
            return cls._of(table, spec, known_unit or read_durations(table, spec.time)[1])
        people = cls._of(table, spec, "days")
        return replace(people, starts=people._starts(table))

    @classmethod
    def before_entry(cls, table: Table, spec: CohortSpec) -> People:
        """They have no time zero yet, so their days are counted from 1970."""
        people = cls._of(table, spec, "days")
        return replace(people, starts=Moments.of_days(np.zeros(people.size)))

    @classmethod
    def at_entry(cls, table: Table, spec: CohortSpec, entry: Entry, register: Known) -> People:
        people = cls._of(table, spec, "days", register)
        arms = Arms(list(entry.arms.values()), entry.record.excepted, np.zeros(0, int))
        return replace(people, arms=arms).moved_to(table)

    @classmethod
    def _of(
        cls, table: Table, spec: CohortSpec, unit: str | None, register: Known | None = None
    ) -> People:
        identifiers = table.labels(spec.id, merge_case=False)
        known = Known(identifiers.levels, register)
        return cls(spec, identifiers, known, TimeUnit(unit, spec.time_unit))

    def moved_to(self, table: Table, wanted: Bools | None = None) -> People:
        """With the index dates and arms of this table of the same people. `wanted` is by row."""
        assert self.arms is not None
        rows = self.last_rows
        arms = replace(self.arms, of_people=table.column(ARM).cat.codes.to_numpy()[rows])
        wanted = None if wanted is None else wanted[rows]
        return replace(self, starts=self._starts(table), arms=arms, wanted=wanted)

    @property
    def size(self) -> int:
        return len(self.identifiers.levels)

    def _starts(self, table: Table) -> Moments:
        name, codes = self.spec.start, self.identifiers.codes
        given = read_days(table, [name], self.spec.reading)[name]
        days, rows = np.nan_to_num(given.clock), self.last_rows
        if (differ := (codes >= 0) & (self.by_row(days[rows]) != days)).any():
            raise InputError(
                f"In {table.where(differ)}, someone in {self.spec.id!r} has several dates in "
                f"{name!r}, so their records have no one time zero. Give each person one row."
            )
        return given.rows(rows)

    @property
    def last_rows(self) -> Ints:
        """Each person's position in the table."""
        rows = np.zeros(self.size + 1, int)  # the last takes the rows without an identifier
        rows[self.identifiers.codes] = np.arange(len(self.identifiers.codes))
        return rows[:-1]

    def history(self, derived: Derived, records: Records) -> Dated:
        if records.rows_in_files == 0:
            is_adjusted_for = is_among(derived.name, [*self.spec.covariates, *self.spec.varying])
            doubt("empty_records", derived.name, is_adjusted_for, records=records.about.name)
        taken = records.taken_by(derived, self.arms)
        if self.wanted is not None:
            taken &= self.wanted[records.owners]
        history = self._timed(records, taken)
        given = history.time if history.moments is None else history.moments.clock
        if count := np.isnan(given).sum():
            are_many = count >= max(FEWEST_RECORDS, len(given) / 10)
            stops = are_many and records.about.reading.na_values is None
            doubt("undated_records", derived.name, stops, count=count, records=records.about.name)
        return history

    def _timed(self, records: Records, taken: Bools) -> Dated:
        rows, owner, about = np.flatnonzero(taken), records.owners[taken], records.about
        if self.starts is None:
            (times,) = with_ties_merged(
                [times_in(self.unit, records.table.rows(taken), about.time)]
            )
            return Dated(rows, owner, times, times, np.zeros(len(rows), np.int16), None)
        moments, slack = read_record_dates(records.table, about.time, taken, about.reading)
        return Dated(
            rows, owner, moments.since(self.starts.rows(owner)), moments.instant, slack, moments
        )

    def days(self, history: Dated) -> Floats:
        """From time zero. With dates, they are whole days of the calendar."""
        if history.moments is None or self.starts is None:
            return self.in_days(self.unit.times(history.time))
        if self.starts.is_date.all():
            return history.time
        return history.moments.since(self.starts.as_dates.rows(history.owner))

    def in_days(self, times: Any) -> Any:
        """From the results' unit."""
        if self.unit.used is None:
            raise InputError("This counts days, so name the unit of the times, as `time_unit`.")
        return np.round(convert(times, self.unit.used, "days"), 6)

    def doubt_times(
        self, derived: Derived, records: Records, history: Dated, has_outcomes: bool
    ) -> None:
        """Where a whole table lies to one side of time zero, its times may be something else,
        such as dates where days from entry are expected. A table of outcomes may well do so."""

        def side_of(times: Floats) -> str | None:
            if len(times := times[~np.isnan(times)]) < FEWEST_RECORDS:
                return None
            if times.min() > 0 and not has_outcomes:
                return "after time zero"
            if (
                self.unit.given
                and -convert(times.max(), self.unit.given, "years") > OLDEST_IN_YEARS
            ):
                return f"over {OLDEST_IN_YEARS} years before time zero"
            is_past = times.max() <= 0 and is_among(derived.name, self.spec.event.values())
            return "by time zero" if is_past else None

        if len(history.time) >= FEWEST_RECORDS and not side_of(history.time):
            return
        owners = records.owners
        sample = (owners >= 0) & (np.arange(len(owners)) % (len(owners) // MOST_SAMPLED + 1) == 0)
        with suppress(InputError):  # the times of other codes are not this column's concern
            times = np.append(history.time, self._timed(records, sample).time)
            if side := side_of(times):
                doubt("records_on_one_side", derived.name, records=records.about.name, side=side)

    def is_later(self, derived: Derived, records: Records, history: Dated) -> Bools:
        """An outcome comes after time zero, but a treatment may start, or stop, on that day."""
        self.refuse_vague(records, history, history.time + history.slack > 0)
        from_zero = is_among(derived.name, [self.spec.treatment_start, self.spec.stop])
        return ~(history.time < 0 if from_zero else history.time <= 0)

    def first(self, records: Records, later: Dated) -> tuple[Floats, Moments | None]:
        """Each row's time, and with dates all that is known of them."""
        later = later.only(~np.isnan(later.time))
        order = np.lexsort([later.exact, later.owner])
        owners, starts = np.unique(later.owner[order], return_index=True)
        self.refuse_vague(records, later, np.isin(np.arange(len(order)), order[starts]))
        positions = np.full(self.size + 1, -1)  # the last is for the rows without an identifier
        positions[owners] = order[starts]
        positions = positions[self.identifiers.codes]
        moments = None if later.moments is None else later.moments.rows(positions)
        return np.append(later.time, np.nan)[positions], moments

    def looking_back(self, derived: Derived, records: Records, history: Dated) -> Dated:
        """The records by time zero, as far back as `within`."""
        length = self.look_back(derived)

        def side_of_window(times: Floats) -> Floats:
            back = on_the_clock(-self.unit.times(times), None, [length] if length < np.inf else [])
            return np.where(np.isnan(back), np.nan, 1.0 * (back < 0) - (back > length))

        side = side_of_window(history.time)
        if history.slack.any():
            self.refuse_vague(records, history, side < side_of_window(history.time + history.slack))
        return history.only(side == 0)

    def summary(self, derived: Derived, records: Records, history: Dated) -> np.ndarray:
        if derived.summary == "last":
            return self._last(derived, records, history)
        counts = self.count(np.ones(len(history.rows), bool), history)
        return np.minimum(counts, 1) if derived.summary == "any" else counts

    def refuse_vague(self, records: Records, history: Dated, day_matters: Bools) -> None:
        if (vague := day_matters & (history.slack > 0)).any():
            rows = np.isin(np.arange(len(records.table)), history.rows[vague])
            raise InputError(
                f"In {records.table.where(rows)}, {records.about.time!r} gives only a year or a "
                "month, and the result depends on the day. Complete those dates."
            )

    def count(self, counted: Bools, history: Dated) -> Floats:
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
        return length

    def _last(self, derived: Derived, records: Records, history: Dated) -> np.ndarray:
        """A record without a value is passed over. Of two at one time, the later row counts."""
        name = records.about.value
        table = records.table.take(history.rows)
        measured = read_measurements(table, name)
        values: np.ndarray = measured.values
        is_word = measured.is_word.copy()
        if (
            is_word.sum() > np.sum(~np.isnan(values))
            or table.column(name).name in table.value_labels
        ):
            labels = table.labels(name)
            values = np.array([*labels.levels, None], dtype=object)[labels.codes]
            is_word[:] = False
        elif (at_limit := measured.is_at_limit).any():
            # They stay as text, to be read as they would be in the people's table.
            values = values.astype(object)
            values[at_limit] = [
                sign + label(one)
                for sign, one in zip(measured.signs[at_limit], values[at_limit], strict=True)
            ]
        known = pd.DataFrame(dict(owner=history.owner, time=history.exact, value=values))
        known = known[known.value.notna() | is_word]
        newest = known.groupby("owner").time.transform("max")
        if history.slack.any():
            rivals = known[known.time + history.slack[known.index] >= newest]
            differ = rivals.index[rivals.groupby("owner").value.transform("nunique") > 1]
            self.refuse_vague(records, history, np.isin(np.arange(len(table)), differ))
        latest = known[known.time == newest]
        if ties := np.sum(latest.groupby("owner").value.nunique() > 1):
            note("tied_records", derived.name, count=ties)
        last = latest.drop_duplicates("owner", keep="last")
        if is_word[last.index].any():
            table.refuse_words(name, is_word & np.isin(np.arange(len(table)), last.index))
        records.doubt_units(derived, history.rows[last.index])
        return last.set_index("owner").value.reindex(range(self.size)).to_numpy()
