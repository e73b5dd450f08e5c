"""Splitting follow-up into person-periods, each with the covariates as they then stood."""

import numpy as np

from ..core.limits import LIMITS
from ..core.options import refusal
from ..core.types import Bools, Floats, Ints
from ..errors import concerning
from ..features import Column, Features
from ..method.grid import round_step
from ..tables.times.rounding import rounding_error
from .records.history import Measurements
from .strategies import GOES_ON, STOPS, PersonPeriods
from .varying import encoded

USUAL_PERIODS, MOST_REGULAR_VISITS = 12, 120


@concerning("no data")
def period_cuts(
    varying: list[Measurements], exits: Floats, horizon: float, interval: float | None
) -> Floats:
    records = np.concatenate([[], *(one.time[one.time < exits[one.owner]] for one in varying)])
    interval = interval or _default_interval(records[(records > 0) & (records < horizon)], horizon)
    count = max(int(np.ceil((horizon - rounding_error(horizon)) / interval)), 1)
    if count > LIMITS["periods"]:
        raise refusal(
            "interval",
            f"cuts the horizon into {count:,} periods, and the limit is "
            f"{LIMITS['periods']}. Give a longer one, in the horizon's unit.",
        )
    return np.append(interval * np.arange(count), horizon)


def _default_interval(records: Floats, horizon: float) -> float:
    """About a twelfth of the horizon. Periods that end on regular visits need no further rows."""
    usual = horizon / USUAL_PERIODS
    if len(records) and records.min() * MOST_REGULAR_VISITS >= horizon:
        step = records.max() / np.round(records.max() / records.min())
        is_regular = np.abs(records - step * np.round(records / step)) <= rounding_error(records)
        if is_regular.all() and step <= 4 * usual:
            return float(step * max(round(usual / step), 1))
    precision = round_step(usual / 50)
    return float(f"{np.ceil(usual / precision - 1e-9) * precision:.12g}")


def split_follow_up(
    time: Floats, status: Ints, stop: Floats, cuts: Floats, varying: list[Measurements]
) -> PersonPeriods:
    """`time` and `status` are as observed."""
    horizon = cuts[-1]
    person, start, is_record = _starts(time, stop, cuts, varying)
    is_first = np.diff(person, prepend=-1) > 0
    is_last = np.append(is_first[1:], True)
    exits, ending = np.append(start[1:], 0), np.full(len(start), GOES_ON)
    exits[is_last] = np.minimum(np.minimum(time, stop), horizon)
    ends_within = np.where(status > 0, time <= horizon, time < horizon)
    ending[is_last] = np.where(np.isfinite(stop), STOPS, np.where(ends_within, status, GOES_ON))
    period = np.searchsorted(cuts[1:-1], start + rounding_error(start))
    last_record = start[_latest(is_record | is_first)]
    features, ages = _covariates(varying, person, start, is_first)
    return PersonPeriods(cuts, person, period, start, exits, ending, last_record, features, ages)


def _starts(
    time: Floats, stop: Floats, cuts: Floats, varying: list[Measurements]
) -> tuple[Ints, Floats, Bools]:
    """Each row's person and start, and whether they have a record then."""
    people, periods = np.nonzero(cuts[:-1] <= (time + rounding_error(time))[:, None])
    changes = [(one.owner, one.time) for one in varying]
    records = sum(len(one.time) for one in varying)
    changes += [*(one.expiries() for one in varying), (people, cuts[periods])]
    person, start = (np.concatenate(parts) for parts in zip(*changes, strict=True))
    is_record = np.arange(len(start)) < records
    nearest_cut = cuts[np.searchsorted((cuts[1:] + cuts[:-1]) / 2, start)]
    for same in (nearest_cut, time[person], stop[person]):
        start = np.where(np.abs(start - same) <= rounding_error(start), same, start)
    is_followed = (start > 0) & (start < np.minimum(time[person], cuts[-1]))
    kept = np.flatnonzero((is_followed & (start <= stop[person])) | (start == 0))
    kept = kept[np.lexsort([start[kept], person[kept]])]
    person, start, is_record = person[kept], start[kept], is_record[kept]
    is_new = (np.diff(person, prepend=-1) > 0) | (np.diff(start, prepend=0) > rounding_error(start))
    return person[is_new], start[is_new], np.logical_or.reduceat(is_record, np.flatnonzero(is_new))


def _latest(marked: Bools) -> Ints:
    """For each row, the last marked one up to it."""
    return np.maximum.accumulate(np.where(marked, np.arange(len(marked)), 0))


def _covariates(
    varying: list[Measurements], person: Ints, now: Floats, is_first: Bools
) -> tuple[Features, dict[str, Floats]]:
    """Each one's value, the value before its last record, and how old that record is."""
    columns, ages = [], {}
    for one in varying:
        values, recorded = one.at(person, now)
        age = np.where(now - recorded <= rounding_error(now), 0, now - recorded)
        updated = _latest((age == 0) | is_first)
        previous = values[updated - ~is_first[updated]]
        columns += encoded(one, values) + encoded(one, previous, "_previous")
        columns.append((Column(f"{one.name}_new"), 1.0 * (age == 0)))
        columns.append((Column(f"{one.name}_measured_ago"), np.where(np.isnan(age), now, age)))
        if one.summary == "last":
            ages[one.name] = age
    return Features.from_columns(len(person), columns), ages
