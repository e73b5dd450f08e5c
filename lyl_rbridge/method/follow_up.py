"""Follow-up for one kind of event. It alone counts risk sets; `follow_up.R` is its counterpart."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..core.types import Bools, Floats, Ints


def delayed(times: Floats, delay: float) -> Floats:
    """Later, even where the delay is too small for these times' precision."""
    return np.maximum(times + delay, np.nextafter(times, np.inf))


@dataclass(frozen=True)
class FollowUp:
    """When each subject left, and whether by the event. Whoever leaves at t is at risk at t.

    Curves have a value for each of `points`: the distinct times, unless a `grid` is given.
    """

    time: Floats
    event: Floats | Bools
    weights: Floats | None = None
    grid: Floats | None = None

    @classmethod
    def from_outcome(
        cls, outcome: Floats, weights: Floats | None = None, grid: Floats | None = None
    ) -> FollowUp:
        return cls(outcome[:, 0], outcome[:, 1], weights, grid)

    def as_outcome(self) -> Floats:
        """The matrix that learners and R are given."""
        return np.column_stack([self.time, self.event])

    def rounded_up(self, grid: Floats) -> FollowUp:
        """To the grid's next point. Whoever is followed past its last leaves there, event-free."""
        time = grid[np.searchsorted(grid, np.minimum(self.time, grid[-1]))]
        return FollowUp(time, self.event * (self.time <= grid[-1]), self.weights, grid)

    @property
    def points(self) -> Floats:
        return self._points_and_reached[0]

    @property
    def reached(self) -> Ints:
        """At how many of the points each subject was at risk."""
        return self._points_and_reached[1]

    @cached_property
    def _points_and_reached(self) -> tuple[Floats, Ints]:
        if self.grid is not None:
            return self.grid, np.searchsorted(self.grid, self.time, side="right")
        distinct, position = np.unique(self.time, return_inverse=True)
        return distinct, position + 1

    def at_risk(self, factors: Floats | Bools | float = 1.0) -> Floats:
        """The size of each risk set, with each subject's weight times their factor."""
        return np.cumsum(self._leaving(factors)[::-1])[::-1]

    def events(self, among: Floats | Bools | float = 1.0) -> Floats:
        """Each counts at the last point reached, but for those after all points."""
        return self._leaving(among * (self.event * (self.time <= self.points[-1])))

    def breslow(self, risks: Floats | float = 1.0, among: Bools | float = 1.0) -> Floats:
        """The baseline hazard's jumps. Without relative risks they are Nelson and Aalen's."""
        at_risk = self.at_risk(among * risks)
        return self.events(among) / np.where(at_risk > 0, at_risk, 1)

    def expected_events(self, risks: Floats | float = 1.0) -> Floats:
        """Each subject's cumulative hazard at exit."""
        return risks * np.append(0, np.cumsum(self.breslow(risks)))[self.reached]

    def kaplan_meier(self) -> Floats:
        return np.cumprod(1 - self.breslow())

    def kaplan_meier_before_exit(self) -> Floats:
        """Each subject's chance of having come as far as they did."""
        return np.append([1, 1], self.kaplan_meier())[self.reached]

    def _leaving(self, factors: Floats | Bools | float) -> Floats:
        weights = np.ones(len(self.time)) if self.weights is None else self.weights
        return np.bincount(self.reached, weights * factors, len(self.points) + 1)[1:]
