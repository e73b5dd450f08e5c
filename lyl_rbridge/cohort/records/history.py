"""Covariates that change: dated rows from --history or a study's records, read at any time."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from ...core.notes import note, without_notes
from ...core.options import option, refusal
from ...core.options.specs import Reading
from ...core.types import Bools, Floats, Ints, Name
from ...errors import InputError, concerning
from ...tables.labels import Labels, match_level, meaning
from ...tables.names import folded, is_among
from ...tables.numbers import doubt_false_numbers
from ...tables.table import Table
from ...tables.times.dates import read_days
from ...tables.times.moments import Moments
from ...tables.times.rounding import error_of_fewer_decimals, on_the_clock, rounding_error
from ..blanks import with_blanks_filled
from ..covariates import read_covariate
from .deriving import People
from .design import LOOKING_BACK, Column, Derived, RecordTable
from .linking import Fetch, Linked, note_unlinked
from .reading import Records, read_records
from .windows import from_nth_day, in_window

HISTORY = "history"
# As a share of the horizon. Times with fewer decimals than that, such as 0.5 and 1.5, are exact.
NEGLIGIBLE = 0.002


@dataclass(frozen=True)
class Measurements:
    """One covariate's records. Times are on the analysis's clock, and a factor's values are codes.

    `summary` and `within` are as for a derived column.
    """

    name: str
    summary: str
    within: float
    owner: Ints
    time: Floats
    values: Floats
    levels: tuple[str, ...] | None = None
    # With dates: whether each record is no later than the person's date in such a column.
    no_later_than: dict[Name, Bools] = field(default_factory=dict)

    def of(self, owners: Ints) -> Measurements:
        """Of these people alone, who are numbered in this order."""
        position = pd.Index(owners).get_indexer(self.owner)
        kept = position >= 0
        dated = {name: one[kept] for name, one in self.no_later_than.items()}
        own = replace(self, time=self.time[kept], values=self.values[kept], no_later_than=dated)
        return replace(own, owner=position[kept])

    def stops_at_records(self, column: Name, stop: Floats, horizon: float) -> Floats:
        """A result from the time of a stop must not seem to come after it, because one is a date
        with no hour, or was written with fewer decimals. `stop` is NaN for none.

        The stop is moved, since moving the record would mark the rows of those who stop.
        """
        stops, moved = stop[self.owner], np.full(len(stop), -np.inf)
        if column in self.no_later_than:
            is_same = self.no_later_than[column] & (stops < self.time)
        else:
            error = error_of_fewer_decimals(self.time, stop)
            is_same = np.abs(self.time - stops) <= error * (error <= NEGLIGIBLE * horizon)
        is_same |= np.abs(self.time - stops) <= rounding_error(stops)
        is_same &= (self.time > 0) & (stops > 0)
        np.maximum.at(moved, self.owner[is_same], self.time[is_same])
        return np.where(np.isfinite(moved), moved, stop)

    def expiries(self) -> tuple[Ints, Floats]:
        """Whose value changes as a record leaves the window, and the first moment after that."""
        order = np.lexsort([self.time, self.owner])
        owner, ends = self.owner[order], self.time[order] + self.within
        is_renewed = (np.diff(owner, append=-1) == 0) & (np.roll(self.time[order], -1) <= ends)
        matters = np.isfinite(ends) & (ends >= 0) & (~is_renewed | (self.summary == "count"))
        return owner[matters], ends[matters] + 3 * rounding_error(ends[matters] + self.within)

    def at(self, owner: Ints, time: Floats) -> tuple[Floats, Floats]:
        """The value as it stood then, and when it was recorded. Either is NaN if there is none."""
        order = np.lexsort([self.time, self.owner])  # of two at one time, the later row counts
        up_to = self._records_before(
            order, owner, np.nextafter(time + rounding_error(time), np.inf)
        )
        earliest = time - self.within - rounding_error(time + self.within)
        count = up_to - self._records_before(order, owner, earliest)
        last = np.where(count > 0, up_to - 1, -1)
        recorded = np.append(self.time[order], np.nan)[last]
        if self.summary == "last":
            return np.append(self.values[order], np.nan)[last], recorded
        return 1.0 * (count > 0 if self.summary == "any" else count), recorded

    def _records_before(self, order: Ints, owner: Ints, time: Floats) -> Ints:
        """Those of earlier people count too."""
        times = np.unique(self.time)

        def keys(people: Ints, when: Floats) -> Ints:
            return people.astype(np.int64) * (len(times) + 1) + np.searchsorted(times, when)

        return np.searchsorted(keys(self.owner, self.time)[order], keys(owner, time))


@dataclass(frozen=True)
class Histories:
    identifiers: tuple[str, ...]
    covariates: list[Measurements]

    def of(self, people: Labels) -> list[Measurements]:
        owners = pd.Index(self.identifiers).get_indexer(pd.Index(people.levels))[people.codes]
        return [one.of(owners) for one in self.covariates]


def read_histories(linked: Linked, people: People, fetch: Fetch) -> Histories:
    """The table of people gives a value at time zero for any of its own covariates."""
    table, spec, found = linked.table, people.spec, []
    derived = {folded(one.name): one for one in linked.columns}
    in_file = [name for name in spec.varying if folded(name) not in derived]
    with concerning("records", "history", innermost=False):
        history = _read_history(people, in_file)
    departures = {}
    if spec.stop is not None and spec.start is not None:
        names = [one for one in (spec.stop, spec.treatment_start) if one is not None]
        dates = read_days(table, names, spec.reading, "event")
        departures = {name: dates[name].rows(people.last_rows) for name in names}
    for name in spec.varying:
        with concerning("derived", name):
            column = _varying(derived[folded(name)]) if folded(name) in derived else None
        if column is not None:
            records = fetch(column)
        else:
            assert history is not None
            records = replace(history, about=replace(history.about, value=str(name)))
            column = Derived(str(name), "last", records.about)
        with concerning("derived", name, innermost=False):
            is_here = is_among(name, spec.covariates) and is_among(name, table.frame.columns)
            at_zero = table if name in in_file and is_here else None
            found.append(_measurements(column, records, people, at_zero, departures))
    return Histories(people.identifiers.levels, found)


def _varying(column: Column) -> Derived:
    if column.summary == "first":
        raise InputError(f"{column.name!r} is the time of a first record, so it cannot vary.")
    if not isinstance(column, Derived) or column.summary not in LOOKING_BACK:
        raise InputError("Only `any`, `count` and `last` can vary. Take this out of `varying`.")
    if column.anchor or column.overlapping or (column.at_least > 1 and column.within is not None):
        raise InputError(
            "A column that varies takes no `anchor` or `overlapping`, nor `at_least` beside "
            "`within`. Leave that out, or take the column out of `varying`."
        )
    return column


def _read_history(people: People, names: list[Name]) -> Records | None:
    if (spec := people.spec).history is None:
        if names:
            raise refusal(
                "varying",
                f"names {names[0]!r}, which needs dated rows. Give "
                f"{option('history')}, or in a study file derive it from records.",
            )
        return None
    if not names:
        raise InputError(f"No column of {option('varying')} comes from {option('history')}.").at(
            "varying"
        )
    time, dates = spec.history_time, [] if spec.start is None else [spec.history_time]
    labels = [spec.id, *dates, *(one for one in names if is_among(one, spec.categorical))]
    spelling = {name: getattr(spec.source, name) for name in _SPELT_ALIKE}
    reading = Reading([spec.id, time, *names], labels, dates, spec.id, **spelling)
    data = getattr(spec.history, "table", spec.history)
    try:
        with without_notes("unmatched_na_values"):  # they may be meant for the other table
            about = RecordTable(HISTORY, data, str(time), (), None, reading)
            records = read_records(about, people.known)
    except InputError as error:
        error.args = (f"In {option('history')}: {error}",)
        raise
    if people.arms is None:  # with [entry], most records are those of others
        note_unlinked(records)
    return records


_SPELT_ALIKE = ("decimal", "date_format", "date_origin", "na_values")


def _measurements(
    column: Derived,
    records: Records,
    people: People,
    at_zero: Table | None,
    departures: dict[Name, Moments],
) -> Measurements:
    spec, history = people.spec, people.history(column, records)
    history = from_nth_day(
        column, records, in_window(column, records, history, people, None), people
    )
    people.refuse_vague(records, history, history.time + history.slack > 0)
    own, levels = records.table.take(history.rows), None
    rows = pd.DataFrame(dict(owner=history.owner, time=history.time, exact=history.exact))
    rows = rows.assign(value=1.0, record=np.arange(len(rows)))
    if column.summary == "last":
        is_factor = is_among(column.name, spec.categorical)
        value = own.column(records.about.value).name
        for name, filler in spec.blank_means.items():
            if folded(name) == folded(column.name) and records.about.name == HISTORY:
                own = with_blanks_filled(own, value, own.blanks(value), filler)
        rows["value"], levels = _values(own, value, is_factor)
        _note_ties(column.name, rows.dropna())
        records.doubt_units(column, history.rows)
    rows = rows.dropna().sort_values("exact", kind="stable")
    if at_zero is not None:
        values, levels = _values_at_zero(at_zero, column.name, levels)
        first = pd.DataFrame(dict(owner=people.identifiers.codes, time=0.0, value=values))
        rows = pd.concat([first.dropna().query("owner >= 0").assign(record=-1), rows])
    landmark = None if spec.landmark is None else people.unit.horizon(spec.landmark)
    no_later_than: dict[Name, Bools] = {}
    for departure, moments in departures.items():
        assert history.moments is not None
        is_by_then = history.moments.since(moments.rows(history.owner)) <= 0
        no_later_than[departure] = np.append(is_by_then, False)[rows.record]
    return Measurements(
        column.name,
        column.summary,
        people.look_back(column),
        rows.owner.to_numpy(),
        on_the_clock(people.unit.times(rows.time.to_numpy(float)), landmark),
        rows.value.to_numpy(float),
        levels,
        no_later_than,
    )


def _note_ties(name: str, rows: pd.DataFrame) -> None:
    distinct = rows.drop_duplicates(["owner", "exact", "value"])
    if count := distinct.owner[distinct.duplicated(["owner", "exact"])].nunique():
        note("tied_history", name, count=count)


def _values(table: Table, name: Name, is_factor: bool) -> tuple[Floats, tuple[str, ...] | None]:
    values = read_covariate(table, name, is_factor)
    if isinstance(values, Labels):
        return np.where(values.codes < 0, np.nan, values.codes), values.levels
    doubt_false_numbers(table, name, values)
    return values, None


def _values_at_zero(
    table: Table, name: Name, levels: tuple[str, ...] | None
) -> tuple[Floats, tuple[str, ...] | None]:
    """A factor's levels are those of the history, and then any others."""
    if levels is None and not (read := table.try_numbers(name))[1].any():
        return read[0], None
    labels = table.labels(name)
    if levels is None:
        # True and False are the 1 and 0 of the history. Other words are refused.
        numbers = [meaning(one) for one in labels.levels]
        if set(numbers) <= {0, 1}:
            return np.array([*numbers, np.nan], dtype=float)[labels.codes], None
        return table.numbers(name), None
    own = [match_level(one, levels) or one for one in labels.levels]
    levels = tuple(dict.fromkeys([*levels, *own]))
    return np.array([*map(levels.index, own), np.nan])[labels.codes], levels
