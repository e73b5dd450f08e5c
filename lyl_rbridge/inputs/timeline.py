"""When each person's follow-up ended, their events happened and their treatment began."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..common.arrays import Bools, Floats
from ..errors import InputError, concerning, listing
from ..notes import note
from ..options.settings import Settings
from ..options.spelling import option
from ..options.types import Name
from .dates import Roles, follow_up_between, read_dates
from .durations import read_durations
from .moments import Moments
from .table import Table
from .units import TimeUnit, convert

FEWEST_TO_LOOK_LIKE_A_FLAG = 5
# 0.3 - 0.1 must still tie with 0.2.
DECIMALS_OF_A_TIME = 10


@dataclass(frozen=True)
class Timeline:
    """Times from time zero, in the data's unit. NaN is unknown in `end`, and never in `dated`."""

    given: dict[Name, Floats]  # the column of times, or the two of dates
    end: Floats
    dated: dict[Name, Floats]  # the columns of events, and of the treatment's start
    unit: TimeUnit

    def rows(self, kept: Bools) -> Timeline:
        given = {name: one[kept] for name, one in self.given.items()}
        dated = {name: one[kept] for name, one in self.dated.items()}
        return replace(self, given=given, end=self.end[kept], dated=dated)

    def first_events(self, columns: list[Name]) -> tuple[Floats, np.ndarray]:
        """When follow-up ends, and the position of the column whose event ends it, or else -1."""
        times = np.column_stack([*(self.dated[name] for name in columns), self.end])
        first = np.where(np.isnan(times), np.inf, times).argmin(axis=1)
        first = np.where((first < len(columns)) & ~np.isnan(self.end), first, -1)
        return times[np.arange(len(times)), first], first


@concerning("follow-up")
def read_timeline(table: Table, settings: Settings, known_unit: str | None) -> Timeline:
    """`known_unit` is that of the times, where the caller knows it and the data do not say."""
    if settings.time is None:
        return _from_dates(table, settings)
    times, counted = read_durations(table, settings.time)
    unit = TimeUnit(known_unit or counted, settings.time_unit)
    dated = {name: times_in(unit, table, name) for name in settings.dated_columns}
    return Timeline({settings.time: times}, times, dated, unit)


def _from_dates(table: Table, settings: Settings) -> Timeline:
    roles: Roles = {settings.start: "start", settings.end: "end"}
    roles |= dict.fromkeys(settings.dated_columns, "event")
    dates, counted = read_dates(table, roles, settings.reading)
    start, end = dates[settings.start], dates[settings.end]
    follow_up = follow_up_between(start, end, [settings.start, settings.end])
    dated = {name: _time_of(dates[name], start, end, follow_up) for name in settings.dated_columns}
    given = {settings.start: start.clock, settings.end: end.clock}
    return Timeline(given, follow_up, dated, TimeUnit(counted, settings.time_unit))


def _time_of(event: Moments, start: Moments, end: Moments, follow_up: Floats) -> Floats:
    """Beside a date, any time on the first day is time zero, and on the last day is the end."""
    times = event.compared_with(start, by_day=start.is_date & end.is_date)
    times = np.where(event.compared_with(end) == 0, follow_up, times)
    return np.where(event.compared_with(start) == 0, 0, times)


def times_in(unit: TimeUnit, table: Table, name: Name) -> Floats:
    """A further column of times, in the follow-up's unit."""
    if table.column(name).name in table.calendars:
        raise InputError(
            f"{name!r} holds dates, so the follow-up must too. Give {option('start')} and "
            f"{option('end')} in place of {option('time')}."
        )
    times, own = read_durations(table, name)
    if own is None:
        return times
    if (wanted := unit.given or unit.used) is None:
        raise InputError(
            f"{name!r} is in {own}, but the follow-up does not say its unit. Name that with "
            f"{option('time_unit')}."
        )
    return convert(times, own, wanted)


@concerning("follow-up")
def check_ends(table: Table, timeline: Timeline, complete: Bools) -> None:
    time = timeline.end
    for fault, rows in (("negative", time < 0), ("infinite", time > 1e100)):
        if (rows := rows & complete).any():
            raise InputError(
                f"The follow-up in {listing(timeline.given)} is {fault} in {table.where(rows)}: "
                f"{listing((f'{one:g}' for one in time[rows][:5]), quoted=False)}. "
                "Mend or remove those rows."
            )


@concerning("events")
def check_events(table: Table, timeline: Timeline, settings: Settings) -> None:
    for cause, name in settings.event.items():
        times = timeline.dated[name]
        happened = times[~np.isnan(times)]
        is_flag = settings.start is None and np.isin(happened, [0, 1]).all()
        if (early := times <= 0).any():
            zero = 0 if settings.start is None else _in_a_rule(settings.start)
            rule = f"{_in_a_rule(name)} > {zero}"
            remedy = f"To leave those people out, give {option('where', rule)}."
            if is_flag:
                remedy = f"Give times, and a blank for never. A flag goes in {option('status')}."
            raise InputError(
                f"In {table.where(early)}, the event {cause!r} in {name!r} is on or before time "
                f"zero, so it cannot be an outcome. {remedy}"
            )
        if is_flag and len(happened) >= FEWEST_TO_LOOK_LIKE_A_FLAG:
            note("event_like_a_flag", name)
        elif np.all(times <= timeline.end) and np.any(times == timeline.end):
            note("event_for_everyone", name)
        if late := np.sum(times > timeline.end):
            note("events_after_the_end", name, count=late, events=len(happened))


def _in_a_rule(name: Name) -> str:
    return str(name) if str(name).isidentifier() else f"`{name}`"
