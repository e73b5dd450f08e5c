"""One column from a table of records: choosing its records, and then summing them up."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...core.types import Bools, Floats
from ...tables.names import is_among
from ...tables.table import Table
from ...tables.times.dates import read_days
from ...tables.times.moments import Moments
from .calculating import Values
from .delivery import doubt_repeated_records
from .deriving import Dated, People
from .design import LOOKING_BACK, OF_PERIODS, Derived
from .episodes import end_of_episode, period_at_zero
from .reading import Records
from .windows import days_covered, from_nth_day, in_window


def summarised(
    column: Derived, records: Records, people: People, table: Table, beside: Sequence[Derived]
) -> Values:
    """`table` has the people, with any anchor. `beside` are all the columns from these records."""
    spec, anchors = people.spec, _anchors(column, people, table)
    if column.summary == "supply_ends":
        return _dates(_stops(column, records, people, anchors), people, np.inf)
    history = people.history(column, records)
    if column.summary == "count":
        doubt_repeated_records(column.name, records, history.rows, history.exact)
    if column.summary in (*LOOKING_BACK, "first"):
        looks_ahead = any(one.summary == "first" or _last_day(one) > 0 for one in beside)
        people.doubt_times(column, records, history, looks_ahead)
    if is_among(column.name, spec.varying) and column.window:  # its value at time zero
        column = replace(column, window=(column.window[0], 0))
    history = in_window(column, records, history, people, anchors)
    reach = np.full(people.size, _last_day(column))
    reach = people.by_row(reach if anchors is None else anchors + np.maximum(reach, 0))
    if column.summary in OF_PERIODS:
        return _period(column, records, people, history)
    if column.summary in LOOKING_BACK:
        if not (column.window or column.overlapping):
            history = people.looking_back(column, records, history)
        values = people.summary(column, records, from_nth_day(column, records, history, people))
        if anchors is not None:
            values = np.where(np.isnan(anchors), np.nan, values)
        return Values(people.by_row(values), reach)
    if column.summary == "earliest":
        times, moments = people.first(records, history)
        assert moments is not None
        return Values.of_dates(
            moments, np.fmax(times, np.nan if anchors is None else people.by_row(anchors))
        )
    return replace(_first(column, records, people, history, beside), reach=reach)


def _first(
    column: Derived, records: Records, people: People, history: Dated, beside: Sequence[Derived]
) -> Values:
    has_earlier = None
    if not column.window:
        is_later = people.is_later(column, records, history)
        if is_among(column.name, [people.spec.stop]):
            is_later &= ~_sets_the_arm(history, records, beside, people)
        has_earlier = people.by_row(people.count(~is_later, history)) > 0
        history = history.only(is_later)
    times, moments = people.first(records, from_nth_day(column, records, history, people))
    found = Values(times) if moments is None else Values.of_dates(moments)
    return replace(found, has_earlier=has_earlier)


def _last_day(column: Derived) -> float:
    """That of its window, from time zero or from its anchor."""
    if column.window:
        return column.window[1]
    return np.inf if column.summary == "first" else 0.0


def _anchors(column: Derived, people: People, table: Table) -> Floats | None:
    if column.anchor is None or people.starts is None:
        return None
    dates = read_days(table, [column.anchor], people.spec.reading, "past")[column.anchor]
    return dates.rows(people.last_rows).since(people.starts.as_dates)


def _sets_the_arm(
    history: Dated, records: Records, beside: Sequence[Derived], people: People
) -> Bools:
    """A record of day zero that put someone in their arm does not also take them out of it."""
    for one in (one for one in beside if is_among(one.name, [people.spec.treatment])):
        return records.taken_by(one)[history.rows] & (history.time <= 0)
    if people.arms is not None and records.codes is not None:
        return records.of_own_arm(people.arms)[history.rows] & (history.time <= 0)
    return np.zeros(len(history.rows), bool)


def _dates(days: Floats, people: People, reach: float) -> Values:
    """From each person's days after time zero."""
    assert people.starts is not None
    return Values.of_dates(Moments.of_days(people.by_row(people.starts.day + days)), reach)


def _period(column: Derived, records: Records, people: People, history: Dated) -> Values:
    people.refuse_vague(records, history, np.ones(len(history.rows), bool))
    spans = history.owner, people.days(history), days_covered(records, history)
    first, last = period_at_zero(*spans, column.gap, people.size)
    found = _dates(first, people, 0)
    found = found if column.summary == "period_start" else _dates(last, people, np.inf)
    return replace(found, has_period=~np.isnan(people.by_row(first)))


def _stops(column: Derived, records: Records, people: People, anchors: Floats | None) -> Floats:
    arms = people.arms
    assert arms is not None

    def taken(wanted: Derived) -> Dated:
        history = in_window(wanted, records, people.history(wanted, records), people, anchors)
        people.refuse_vague(records, history, np.ones(len(history.rows), bool))
        return history

    fills = taken(replace(column, codes=column.codes or sum(arms.codes, ())))
    if not column.codes:
        fills = fills.only(records.of_own_arm(arms)[fills.rows])
    doubt_repeated_records(column.name, records, fills.rows, fills.exact)
    supplies = fills.owner, people.days(fills), days_covered(records, fills)
    stops = end_of_episode(*supplies, column.gap, column.stockpile, people.size)
    if column.switch:
        of_no_arm = arms.excepted if column.switch == sum(arms.codes, ()) else ()
        switches = replace(column, codes=column.switch, excepted=column.excepted + of_no_arm)
        others = taken(replace(switches, except_own_arm=True))
        days = people.days(others)
        np.minimum.at(stops, others.owner[days >= 0], days[days >= 0])
    return stops + column.risk_window
