"""Inverse probability of censoring weights (IPCW), and where on a grid each subject left.

The k-th step is the one to the k-th grid point, counted from 0. An event falls in the step to the
first point at or after it.
"""

from __future__ import annotations

import sys
from dataclasses import dataclass

import numpy as np

from ..core.types import Floats, Ints


@dataclass(frozen=True)
class IPCW:
    """Of some subjects observed in one arm. `status` is 0 for censoring and j for cause j."""

    time: Floats
    status: Ints
    curve: Ints  # which of the predicted curves is the subject's
    completed: Ints  # how many steps they came through
    part: Floats  # the share of the next step for which someone censored was at risk
    event_weight: Floats  # 1 / S_C(T-) for an event within the horizon, and otherwise 0
    uncensored: Floats  # S_C before each step, bounded, with axes (step, curve)
    censoring_survival: Floats  # just before exit or the horizon, before any bound

    @classmethod
    def on_grid(
        cls,
        censoring_jumps: Floats,
        time: Floats,
        status: Ints,
        grid: Floats,
        horizon: float,
        min_probability: float = 0.0,
    ) -> IPCW:
        """`censoring_jumps` has a column for each subject, or one that serves them all."""
        curves = censoring_jumps.shape[1]
        curve = np.arange(len(time)) % curves
        # An event and a censoring at one time count as event first.
        uncensored = np.ones((len(grid) + 1, curves))
        np.cumprod(1 - np.minimum(censoring_jumps, 1), axis=0, out=uncensored[1:])
        before_exit = np.searchsorted(grid, np.minimum(time, horizon), side="left")
        at_exit = uncensored[before_exit, curve]
        has_event = (status > 0) & (time <= horizon)
        completed = np.where(has_event, before_exit, np.searchsorted(grid, time, side="right"))
        # Leaving out the part of a step would overstate every loss by half a step's censoring
        # hazard, whatever n is.
        start, end = np.append(0, grid)[np.stack([completed, np.minimum(completed + 1, len(grid))])]
        part = (status == 0) * (time - start) / np.where(end > start, end - start, np.inf)
        floor = max(min_probability, sys.float_info.min)
        event_weight, bounded = has_event / np.maximum(at_exit, floor), uncensored[:-1].clip(floor)
        return cls(time, status, curve, completed, part, event_weight, bounded, at_exit)

    def has_cause(self, causes: int) -> Floats:
        """Indicators with axes (cause, subject)."""
        return (self.status == np.arange(1, causes + 1)[:, None]) * 1.0

    def at_last_step(self, values: Floats) -> Floats:
        """From axes (cause, step, curve), each subject's values in the step in which they left."""
        return values[:, np.minimum(self.completed, values.shape[1] - 1), self.curve]

    def running_sums(self, steps: Floats) -> Floats:
        """The sums of `steps` / S_C over the first 0, 1, ... steps."""
        sums = np.zeros((len(steps), steps.shape[1] + 1, steps.shape[2]))
        np.cumsum(steps / self.uncensored, axis=1, out=sums[:, 1:])
        return sums

    def while_at_risk(self, sums: Floats) -> Floats:
        """Each subject's running sum over the steps that they came through, and any part."""
        following = np.minimum(self.completed + 1, sums.shape[1] - 1)
        whole = sums[:, self.completed, self.curve]
        return whole + self.part * (sums[:, following, self.curve] - whole)
