"""Inverse probability weights in exact time, for leaving follow-up by a stop or by censoring.

A row's odds of leaving at t are its relative odds r times a baseline a(t), so its weight grows by
1 + r a(t) there. The baseline is Breslow's with only those who stay in the denominator. The weight
that they gain is then exactly the number who left, and with equal odds it is Kaplan and Meier's.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from ...core import tuning
from ...core.types import Bools, Floats, Ints

TICKS_IN_THE_HORIZON = 2**36
# The sum of log(1 + r a(t)) is tabulated for so many r, and interpolated between them.
TABULATED_ODDS = 33


def ticks(time: Floats | float, horizon: float) -> Ints:
    """Whole numbers, so that durations tie whatever their unit, and one has a next."""
    return np.rint(np.divide(time, horizon) * TICKS_IN_THE_HORIZON).astype(np.int64)


@dataclass(frozen=True)
class Clock:
    """Each row's time since its `origin`. Strata follow one another, and so share no risk set."""

    horizon: float
    origin: Floats
    stratum: Ints

    def reading(self, time: Floats, rows: Ints | slice = slice(None)) -> Ints:
        since = ticks(time - self.origin[rows], self.horizon)
        return self.stratum[rows] * np.int64(4 * TICKS_IN_THE_HORIZON) + since


@dataclass(frozen=True)
class RiskSets:
    """Someone leaves at each of `points`. A row stays through `points[first:last]`, and if it
    `leaves`, it does so at the next."""

    clock: Clock
    points: Ints
    first: Ints
    last: Ints
    leaves: Bools
    weights: Floats

    @classmethod
    def of(cls, clock: Clock, entry: Ints, end: Ints, leaves: Bools, weights: Floats) -> RiskSets:
        """A row stays from the reading `entry` until just before `end`."""
        points = np.unique(end[leaves])
        first, last = np.searchsorted(points, [np.minimum(entry, end), end]).astype(np.int32)
        return cls(clock, points, first, last, leaves, weights)

    @cached_property
    def members(self) -> Ints:
        return np.flatnonzero(self.leaves | (self.first < self.last))

    @cached_property
    def has_stayers(self) -> Bools:
        return self._staying(np.ones(len(self.first))) > 0

    def baseline(self, odds: Floats) -> Floats:
        """Where no one stays, no one can take the weight of those who leave."""
        left = np.bincount(self.last[self.leaves], self.weights[self.leaves], len(self.points))
        return left / np.where(self.has_stayers, self._staying(self.weights * odds), np.inf)

    def expected(self, odds: Floats) -> Floats:
        """How many who leave each row makes up for."""
        cumulative = np.append(0, np.cumsum(self.baseline(odds)))
        return odds * (cumulative[self.last] - cumulative[self.first])

    def of_members(self) -> RiskSets:
        """For sums alone: its clock is still that of all rows."""
        names = ("first", "last", "leaves", "weights")
        return replace(self, **{name: getattr(self, name)[self.members] for name in names})

    def _staying(self, values: Floats) -> Floats:
        stays, size = self.first < self.last, len(self.points) + 1
        come, go = (np.bincount(at[stays], values[stays], size) for at in (self.first, self.last))
        return np.cumsum(come - go)[:-1]


def calibrated_odds(risk_sets: RiskSets, odds: Floats, log_risks: Floats) -> Floats:
    """The odds times a power of each cause's relative risk, with axes (cause, row).

    The powers maximise the partial likelihood, so those who stay make up for the predicted risks of
    those who leave. An error in the scale of those risks then cancels, as the influence function
    assumes, even if the model of leaving is wrong.
    """
    from scipy.optimize import minimize  # slow to import

    log_risks = log_risks - log_risks.mean(axis=1, keepdims=True)
    leaves = np.flatnonzero(risk_sets.leaves)
    leaves = leaves[risk_sets.has_stayers[risk_sets.last[leaves]]]
    left, precision = risk_sets.weights[leaves], tuning.STOPPING_TILT_SD**-2

    def loss_and_imbalance(powers: Floats) -> tuple[float, Floats]:
        tilted = odds * np.exp(powers @ log_risks)
        when_they_left = tilted[leaves] * risk_sets.baseline(tilted)[risk_sets.last[leaves]]
        made_up_for = log_risks @ (risk_sets.weights * risk_sets.expected(tilted))
        loss = precision * powers @ powers / 2 - left @ np.log(when_they_left)
        return float(loss), precision * powers + made_up_for - log_risks[:, leaves] @ left

    start = np.zeros(len(log_risks))
    bounds = [(-tuning.LARGEST_STOPPING_TILT, tuning.LARGEST_STOPPING_TILT)] * len(start)
    powers = minimize(loss_and_imbalance, start, jac=True, bounds=bounds, tol=1e-13).x
    return odds * np.exp(powers @ log_risks)


class LeavingHazard:
    """One way of leaving. `odds` are those of the risk sets' members."""

    def __init__(self, risk_sets: RiskSets, odds: Floats) -> None:
        self.risk_sets, self._odds = risk_sets, np.full(len(risk_sets.first), odds.min())
        self._odds[risk_sets.members] = odds
        self._log_odds = np.linspace(np.log(odds.min()), np.log(odds.max()), TABULATED_ODDS)
        nodes, baseline = np.exp(self._log_odds)[:, None], risk_sets.baseline(self._odds)
        # Divided by r, it is constant in r where the jumps are small, so interpolation is exact.
        self._sums = np.cumsum(np.log1p(nodes * np.append(0, baseline)) / nodes, axis=1)

    def through(self, rows: Ints, until: Ints) -> Floats:
        """The log weight that the rows gain from their start until just before these points."""
        odds, first = self._odds[rows], self.risk_sets.first[rows]
        place = np.interp(np.log(odds), self._log_odds, np.arange(TABULATED_ODDS))
        below = np.minimum(place.astype(int), TABULATED_ODDS - 2)
        lower, upper = (self._sums[at, until] - self._sums[at, first] for at in (below, below + 1))
        return odds * (lower + (place - below) * (upper - lower))

    def up_to(self, rows: Ints, time: Floats, inclusive: bool) -> Floats:
        sets, gained = self.risk_sets, np.zeros(len(rows))
        at_risk = sets.first[rows] < sets.last[rows]
        rows = rows[at_risk]
        until = np.searchsorted(sets.points, sets.clock.reading(time[at_risk], rows) + inclusive)
        gained[at_risk] = self.through(rows, until.clip(sets.first[rows], sets.last[rows]))
        return gained

    def in_whole_rows(self) -> Floats:
        rows, gained = self.risk_sets.members, np.zeros(len(self._odds))
        gained[rows] = self.through(rows, self.risk_sets.last[rows])
        return gained


class InverseWeights:
    """1 / P(having stayed so far), for rows in order of person and time, up to `largest`."""

    def __init__(self, hazards: Sequence[LeavingHazard], person: Ints, largest: float) -> None:
        gained = sum((one.in_whole_rows() for one in hazards), np.zeros(len(person)))
        self._at_entry = pd.Series(gained).groupby(person).cumsum().to_numpy() - gained
        self._hazards, self._largest = hazards, largest

    def at_entry(self, rows: Ints) -> Floats:
        """Before any stop at the row's start."""
        return self._bounded(self._at_entry[rows])

    def before(self, rows: Ints, time: Floats) -> Floats:
        return self._at(rows, time, inclusive=False)

    def after(self, rows: Ints, time: Floats) -> Floats:
        return self._at(rows, time, inclusive=True)

    def _at(self, rows: Ints, time: Floats, inclusive: bool) -> Floats:
        gained = (one.up_to(rows, time, inclusive) for one in self._hazards)
        return self._bounded(sum(gained, self._at_entry[rows]))

    def _bounded(self, logarithm: Floats) -> Floats:
        return np.minimum(np.exp(np.minimum(logarithm, np.log(self._largest) + 1)), self._largest)
