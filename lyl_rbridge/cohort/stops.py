"""Reading when people left their arm's treatment."""

from dataclasses import replace

import numpy as np

from ..core.notes import doubt
from ..core.options import option
from ..core.options.specs import CohortSpec
from ..core.types import Floats, Ints, Name
from ..errors import InputError, concerning
from ..tables.names import is_among
from ..tables.table import Table
from ..tables.times.rounding import on_the_clock, rounding_error
from . import Cohort
from .records.history import Measurements
from .splitting import period_cuts, split_follow_up
from .strategies import Sustained
from .time_checks import NEARLY_ALL
from .timeline import Timeline

FEWEST_FOR_A_PATTERN, MOST_AT_ZERO = 20, 0.25
# The closest units in use are days and weeks.
EARLY = 1 / 6
# Within this share of the horizon after a stop come so many events, and this share of all that
# would count, at so many times the rate on treatment.
JUST_AFTER, MANY_EVENTS, LARGE_SHARE, FAR_HIGHER_RATE = 0.02, 10, 0.2, 20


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
