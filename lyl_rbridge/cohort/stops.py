"""When people left their arm's treatment, and the person-periods in which that is modelled."""

from dataclasses import replace

import numpy as np

from ..core.limits import LIMITS
from ..core.notes import doubt
from ..core.options import option, refusal
from ..core.options.specs import CohortSpec
from ..core.types import Bools, Floats, Ints, Name
from ..errors import InputError, concerning
from ..features import Column, Features
from ..method.grid import round_step
from ..tables.names import is_among
from ..tables.table import Table
from ..tables.times.rounding import on_the_clock, rounding_error
from . import Cohort
from .records.history import Measurements
from .strategies import GOES_ON, STOPS, PersonPeriods, Sustained
from .timeline import NEARLY_ALL, Timeline
from .varying import encoded

FEWEST_FOR_A_PATTERN, MOST_AT_ZERO = 20, 0.25
# The closest units in use are days and weeks.
EARLY = 1 / 6
# Within this share of the horizon after a stop come so many events, and this share of all that
# would count, at so many times the rate on treatment.
JUST_AFTER, MANY_EVENTS, LARGE_SHARE, FAR_HIGHER_RATE = 0.02, 10, 0.2, 20
USUAL_PERIODS, MOST_REGULAR_VISITS = 12, 120


def with_sustained_strategy(
    cohort: Cohort,
    table: Table,
    timeline: Timeline,
    varying: list[Measurements],
    spec: CohortSpec,
    horizons: tuple[float, ...],
) -> Cohort:
    """`table` and `timeline` have the cohort's rows."""
    landmark, interval = (
        None if one is None else timeline.unit.horizon(one)
        for one in (spec.landmark, spec.interval)
    )
    departures = {spec.stop: on_the_clock(timeline.dated[spec.stop], landmark, horizons)}
    if is_among(spec.stop, [spec.treatment_start]):  # only the controls leave their arm
        departures[spec.stop][:] = np.nan
    _check_stops(table, spec.stop, departures[spec.stop], landmark)
    if (name := spec.treatment_start) is not None:
        starts = on_the_clock(timeline.dated[name], landmark, horizons)
        departures[name] = np.where(starts > 0, starts, np.nan)  # the untreated who start later
    time, status, horizon = cohort.observed_time, cohort.observed_status, horizons[-1]
    _doubt_units("the stops", np.arange(len(time)), departures[spec.stop], time, horizon)
    for one in varying:
        _doubt_units(f"the records of {one.name!r}", one.owner, one.time, time, horizon)
        departures = {
            name: one.stops_at_records(name, departures[name], horizon) for name in departures
        }
    stop = np.fmin.reduce([*departures.values()])
    cuts = period_cuts(varying, np.fmin(time, stop), horizon, interval)
    stop = on_the_clock(stop, None, cuts.tolist())
    stop = np.where(stop < np.minimum(time - rounding_error(time), horizon), stop, np.inf)
    can_tell = landmark is None and len(stops := stop[np.isfinite(stop)]) >= FEWEST_FOR_A_PATTERN
    if can_tell and (share := np.mean(stops == 0)) > MOST_AT_ZERO:
        doubt("stops_at_zero", share=share)
    _doubt_stops_before_events(time, status, stop, horizon)
    strategy = Sustained(stop, split_follow_up(time, status, stop, cuts, varying))
    imputed = tuple(replace(one, strategy=strategy) for one in cohort.imputed)
    return replace(cohort, strategy=strategy, imputed=imputed)


@concerning("follow-up")
def _check_stops(table: Table, name: Name, stop: Floats, landmark: float | None) -> None:
    if (early := stop < 0).any():
        rule = f"{name} >= {landmark or 0:.12g}"
        raise InputError(
            f"In {table.where(early)}, {name!r} is before "
            f"{'time zero' if landmark is None else 'the landmark'}, so those people are not on "
            f"their arm's treatment. Leave them out with {option('where', rule)}."
        )
    if len(stop) > 4 and set(np.unique(stop)) == {0, 1}:
        raise InputError(
            f"{name!r} holds only 0 and 1. {option('stop')} takes times, and a blank for never."
        )


def _doubt_units(what: str, owner: Ints, times: Floats, follow_up: Floats, horizon: float) -> None:
    """A flag, or another unit, would pass for times."""
    later = (times > 0) & (follow_up[owner] > 0)
    if later.sum() < FEWEST_FOR_A_PATTERN:
        return
    last = np.zeros(len(follow_up))
    np.maximum.at(last, owner[later], times[later])
    shares = last[last > 0] / follow_up[last > 0]
    if last.max() < EARLY * horizon or np.quantile(shares, 0.99) < EARLY:
        doubt("all_times_early", what=what, latest=last.max(), horizon=horizon)
    elif np.mean(times[later] > follow_up[owner[later]]) > NEARLY_ALL and np.median(shares) > 2:
        doubt("all_times_late", what=what)


def _doubt_stops_before_events(time: Floats, status: Ints, stop: Floats, horizon: float) -> None:
    """The date of a last dose makes everyone who dies seem to have stopped just before."""
    failed, stopped = (status > 0) & (time <= horizon), np.isfinite(stop) & (stop > 0)
    window, after = JUST_AFTER * horizon, (np.minimum(time, horizon) - stop)[stopped]
    late, on_treatment = np.sum(failed[stopped] & (after <= window)), np.sum(failed & (stop > time))
    rate = on_treatment / (np.minimum(np.minimum(time, stop), horizon).sum() or 1)
    expected = rate * np.minimum(after, window).sum()
    if late >= max(MANY_EVENTS, LARGE_SHARE * (late + on_treatment), FAR_HIGHER_RATE * expected):
        doubt("events_just_after_stops", late=late, events=on_treatment, interval=window)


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
