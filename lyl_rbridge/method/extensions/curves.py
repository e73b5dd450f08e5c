"""The scores of the risk at many times, for the cost of one.

The grid is cut into intervals. Each is scored as a risk of its own, for someone alive at its
start, and the intervals are then chained as the Aalen-Johansen product chains single steps.
"""

from collections.abc import Callable, Sequence

import numpy as np

from ...core.types import Floats, Ints
from ..ipcw import IPCW
from ..time_lost import expected_cost


def times_for_curves(
    time: Floats, status: Ints, weights: Floats, horizons: Sequence[float], points: int
) -> Floats:
    """The horizons and so many event times, chosen so that steps at them miss the least area.

    An event that is drawn late misses the area until the next time. Each cause's area counts alike.
    """
    events = np.flatnonzero((status > 0) & (time < horizons[-1]))
    areas = np.bincount(status[events], (weights * (horizons[-1] - time))[events])
    distinct, position = np.unique(time[events], return_inverse=True)
    passed = np.append(0, np.cumsum(np.bincount(position, weights[events] / areas[status[events]])))
    chosen = np.array(horizons, dtype=float)
    while len(chosen) < points and len(np.setdiff1d(distinct, chosen, assume_unique=True)):
        following = np.searchsorted(chosen, distinct)
        earlier = np.append(0, np.searchsorted(distinct, chosen, side="right"))[following]
        gain = (passed[1:] - passed[earlier]) * (chosen[following] - distinct)
        # The margin keeps rounding from deciding between equal gains.
        chosen = np.sort(np.append(chosen, distinct[np.argmax(gain >= gain.max() * (1 - 1e-9))]))
    return chosen


def scores_of_curve(
    jumps: Floats, of_members: Callable[[Floats], Floats], ipcw: IPCW, grid: Floats, times: Floats
) -> tuple[Floats, Floats]:
    """R_0 and M for the risk at each time, with axes (time, cause, subject).

    Between grid points the hazards do not move, and the events since the last point enter M alone.
    """
    steps = np.searchsorted(grid, times, side="right")
    ends = np.unique(steps[steps > 0])
    within, places = risk_within_intervals(jumps, ends), np.searchsorted(ends, steps)
    has_begun = (steps > 0)[:, None, None]
    plug_in = risk_curve(within, ends)[places] * has_begun
    martingale = curve_martingales(of_members(within), ends, ipcw)[places] * has_begun
    last_point = np.append(-np.inf, grid)[steps]
    for k in np.flatnonzero(times > last_point):
        since = np.flatnonzero((ipcw.time > last_point[k]) & (ipcw.time <= times[k]))
        since = since[ipcw.status[since] > 0]
        martingale[k, ipcw.status[since] - 1, since] += ipcw.event_weight[since]
    return plug_in, martingale


def risk_within_intervals(jumps: Floats, ends: Ints) -> Floats:
    """R_0, ..., R_G, up to the end of the next step's interval. `ends` are numbers of steps."""
    return expected_cost(jumps, np.ones(jumps.shape[1]), ends)


def risk_curve(remaining: Floats, ends: Ints) -> Floats:
    """The plug-in risk at each end, with axes (end, cause, subject)."""
    within = _at_starts(remaining, ends)
    alive = np.cumprod(1 - within[:-1].sum(axis=1), axis=0)
    within[1:] *= alive[:, None]
    return np.cumsum(within, axis=0)


def curve_martingales(remaining: Floats, ends: Ints, ipcw: IPCW) -> Floats:
    """M for the risk at each end, with axes (end, cause, subject)."""
    steps = remaining[:, :-1] - remaining[:, 1:]
    steps[:, ends - 1] = remaining[:, ends - 1]
    sums = ipcw.running_sums(steps)
    surprise = ipcw.has_cause(len(remaining)) - ipcw.at_last_step(remaining)
    at_exit = ipcw.event_weight * surprise - ipcw.while_at_risk(sums)
    # The intervals' own martingales, summed up to each end.
    has_left = ipcw.completed < ends[:, None, None]
    summed = np.where(has_left, at_exit, -sums[:, ends].swapaxes(0, 1))
    own = np.diff(summed, axis=0, prepend=0)
    # Whoever fails unexpectedly in one interval cannot fail in the later ones.
    missing = np.zeros(len(ipcw.time))
    for interval, within in zip(own, _at_starts(remaining, ends), strict=True):
        newly_missing = interval.sum(axis=0)
        interval -= within * missing
        missing = (1 - within.sum(axis=0)) * missing + newly_missing
    return np.cumsum(own, axis=0)


def rising(values: Floats, is_fixed: np.ndarray) -> Floats:
    """The nearest curve within [0, 1] that never falls, in the largest distance.

    It keeps the values marked as fixed if they allow it. Applied to the limits of a band, it keeps
    every such curve that the band held.
    """
    values = np.clip(values, 0, 1)
    floor = np.maximum.accumulate(np.where(is_fixed, values, 0))
    ceiling = np.minimum.accumulate(np.where(is_fixed, values, 1)[::-1])[::-1]
    values = np.clip(values, np.minimum(floor, ceiling), np.maximum(floor, ceiling))
    return (np.maximum.accumulate(values) + np.minimum.accumulate(values[::-1])[::-1]) / 2


def _at_starts(remaining: Floats, ends: Ints) -> Floats:
    return remaining[:, np.append(0, ends[:-1])].swapaxes(0, 1)
