"""The time points on which hazards are evaluated."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Ints

FEWEST_POINTS_BETWEEN_HORIZONS = 8


@dataclass(frozen=True)
class Grid:
    """`positions[h]` picks from `times` the points that score `horizons[h]`."""

    times: Floats
    horizons: tuple[float, ...]
    positions: tuple[Ints, ...]

    def points(self, h: int) -> Floats:
        return self.times[self.positions[h]]

    def curve_ends(self, h: int, points: int) -> Ints:
        """Where a curve of about so many even `points` has those since the horizon before, as
        numbers of steps on this horizon's grid. The last is the horizon itself."""
        own, start = self.points(h), self.horizons[h - 1] if h else -1
        even = self.horizons[-1] * np.arange(1, points) / points
        ends = np.unique(np.searchsorted(own, [*even, own[-1]], side="right"))
        return ends[ends > np.searchsorted(own, start, side="right")]


def thin(times: Floats, cap: int | None) -> Floats:
    """Every distinct time while there are few; past the cap, quantiles of them."""
    distinct = np.unique(times)
    if cap is None or len(distinct) <= cap:
        return distinct
    ranks = -(-np.arange(1, cap + 1) * len(times) // cap) - 1
    return np.unique(np.sort(times)[ranks])


def _within(time: Floats, start: float, horizon: float) -> Floats:
    # A mass of censoring at the horizon itself changes no score, and must not use up the cap.
    return time[(time > start) & (time < horizon)]


def separate_grids(time: Floats, horizons: Sequence[float], cap: int | None) -> Grid:
    """Each horizon keeps the grid that it would have alone, and so gives the same result."""
    own = [np.append(thin(_within(time, -1, horizon), cap), horizon) for horizon in horizons]
    times = np.unique(np.concatenate(own))
    return Grid(times, tuple(horizons), tuple(np.searchsorted(times, points) for points in own))


def shared_grid(time: Floats, horizons: Sequence[float], cap: int) -> Grid:
    """One grid for all horizons, for learners that are grown on times rounded to it."""
    total = max(len(_within(time, -1, horizons[-1])), 1)
    pieces = []
    for start, horizon in zip([-1.0, *horizons], horizons):
        between = _within(time, start, horizon)
        share = max(round(cap * len(between) / total), min(cap, FEWEST_POINTS_BETWEEN_HORIZONS))
        pieces.append(np.append(thin(between, share), horizon))
    times = np.concatenate(pieces)
    return Grid(times, tuple(horizons), tuple(np.flatnonzero(times <= h) for h in horizons))
