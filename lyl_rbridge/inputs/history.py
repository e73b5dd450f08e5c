"""Covariates that change: dated rows from --history or a study's records, read at any time."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ..common.arrays import Bools, Floats, Ints
from ..errors import InputError, concerning
from ..notes import note, without_notes
from ..options.reading import Reading
from ..options.records import Derived, RecordTable
from ..options.settings import Settings
from ..options.spelling import option
from ..options.types import Name
from .covariates import read_covariate
from .deriving import People
from .false_numbers import doubt_false_numbers
from .labels import Labels
from .linking import Links
from .names import folded, is_among
from .records import Records, read_records
from .table import Table
from .times.dates import read_days
from .times.moments import Moments
from .times.rounding import on_the_clock, rounding_error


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
    by_the_stop: Bools | None = None  # with dates: whether a record is no later than the stop

    def of(self, owners: Ints) -> Measurements:
        """Of these people alone, who are numbered in this order."""
        position = pd.Index(owners).get_indexer(self.owner)
        kept = position >= 0
        by_the_stop = None if self.by_the_stop is None else self.by_the_stop[kept]
        own = replace(self, time=self.time[kept], values=self.values[kept], by_the_stop=by_the_stop)
        return replace(own, owner=position[kept])

    def known_at(self, stop: Floats) -> Measurements:
        """A date has no hour, so a result from the day of a stop must not seem to come after it."""
        if self.by_the_stop is None:
            return self
        earlier = np.minimum(self.time, stop[self.owner])
        return replace(self, time=np.where(self.by_the_stop, earlier, self.time))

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


def read_histories(
    table: Table, links: Links, settings: Settings, known_unit: str | None
) -> Histories:
    """`table` has the people. It gives a value at time zero for any of its own covariates."""
    people, found = People(table, settings, known_unit), []
    derived = {folded(one.name): one for one in links.columns}
    in_file = [name for name in settings.varying if folded(name) not in derived]
    with concerning("records", "history", innermost=False):
        history = _read_history(settings, in_file)
        owners = None if history is None else history.owners(people.identifiers.levels)
    stops = None
    if settings.stop is not None and settings.start is not None:
        given = read_days(table, [settings.stop], settings.reading, "event")[settings.stop]
        stops = given.rows(people.last_rows)
    for name in settings.varying:
        if column := derived.get(folded(name)):
            records = links.records(column.records)
            own = records.owners(people.identifiers.levels)
        else:
            assert history is not None and owners is not None
            records, own = replace(history, about=replace(history.about, value=str(name))), owners
            column = Derived(str(name), "last", records.about)
        with concerning("derived", name, innermost=False):
            is_here = is_among(name, settings.covariates) and is_among(name, table.frame.columns)
            at_zero = table if name in in_file and is_here else None
            found.append(_measurements(column, records, own, people, at_zero, stops))
    return Histories(people.identifiers.levels, found)


def _read_history(settings: Settings, names: list[Name]) -> Records | None:
    if settings.history is None:
        if names:
            raise InputError(
                f"{option('varying')} names {names[0]!r}, which needs dated rows. Give "
                f"{option('history')}, or in a study file derive it from records."
            )
        return None
    if not names:
        raise InputError(f"No column of {option('varying')} comes from {option('history')}.")
    time, dates = settings.history_time, [] if settings.start is None else [settings.history_time]
    labels = [settings.id, *dates, *(one for one in names if is_among(one, settings.categorical))]
    spelling = {name: getattr(settings, name) for name in _SPELT_ALIKE}
    reading = Reading([settings.id, time, *names], labels, dates, settings.id, **spelling)
    data = getattr(settings.history, "table", settings.history)
    try:
        with without_notes("unmatched_na_values"):  # they may be meant for the other table
            return read_records(RecordTable("history", data, str(time), None, None, reading))
    except InputError as error:
        error.args = (f"In {option('history')}: {error}",)
        raise


_SPELT_ALIKE = ("decimal", "date_format", "date_origin", "na_values")


def _measurements(
    column: Derived,
    records: Records,
    owners: Ints,
    people: People,
    at_zero: Table | None,
    stops: Moments | None,
) -> Measurements:
    settings, history = people.settings, people.history(column, records, owners)
    if column.summary == "first":
        raise InputError(f"{column.name!r} is the time of a first record, so it cannot vary.")
    people.refuse_vague(records, history, history.time + history.slack > 0)
    own, levels = records.table.take(history.rows), None
    rows = pd.DataFrame(dict(owner=history.owner, time=history.time, exact=history.exact))
    rows = rows.assign(value=1.0, by_the_stop=False)
    if stops is not None:
        assert history.moments is not None
        rows["by_the_stop"] = history.moments.since(stops.rows(history.owner)) <= 0
    if column.summary == "last":
        is_factor = is_among(column.name, settings.categorical)
        rows["value"], levels = _values(own, own.column(records.about.value).name, is_factor)
        _note_ties(column.name, rows.dropna())
        records.doubt_units(column, history.rows)
    rows = rows.dropna().sort_values("exact", kind="stable")
    if at_zero is not None:
        values, levels = _values_at_zero(at_zero, column.name, levels)
        first = pd.DataFrame(dict(owner=people.identifiers.codes, time=0.0, value=values))
        rows = pd.concat([first.dropna().query("owner >= 0").assign(by_the_stop=False), rows])
    landmark = None if settings.landmark is None else people.unit.horizon(settings.landmark)
    return Measurements(
        column.name,
        column.summary,
        people.look_back(column),
        rows.owner.to_numpy(),
        on_the_clock(people.unit.times(rows.time.to_numpy(float)), landmark),
        rows.value.to_numpy(float),
        levels,
        None if stops is None else rows.by_the_stop.to_numpy(bool),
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
    if levels is None:
        return table.numbers(name), None
    labels = table.labels(name)
    known = {folded(one): one for one in (*labels.levels, *levels)}
    own = [known[folded(one)] for one in labels.levels]
    levels = tuple(dict.fromkeys([*levels, *own]))
    return np.array([*map(levels.index, own), np.nan])[labels.codes], levels
