"""The score of a cause's cost when its own hazard is one arm's and the other causes' another's.

Arrays have axes (cause, step, curve): each cause takes its turn as the one that counts.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...core.types import Floats
from ..ipcw import IPCW
from ..time_lost import carried_back
from ..weights import TINY


def share_coming_first(time: Floats, weights: Floats, grid: Floats) -> Floats:
    """For each step, the chance that of two of these events the competing one came first.

    In a tie it does. In a step that pools several times, either may. Putting it first there too
    would bias the indirect effect by about one part in the number of steps, whatever n is.
    """
    distinct, position = np.unique(time, return_inverse=True)
    step, mass = np.searchsorted(grid, distinct), np.bincount(position, weights)
    alike, pairs = np.bincount(step, mass**2, len(grid)), np.bincount(step, mass, len(grid)) ** 2
    return (1 + np.divide(alike, pairs, out=np.ones(len(grid)), where=pairs > 0)) / 2


@dataclass(frozen=True)
class Hazards:
    """One arm's, in the order in which they act within a step, each on those still left."""

    early: Floats  # of the other causes
    own: Floats
    late: Floats  # of the other causes

    @classmethod
    def in_order(cls, jumps: Floats, first: Floats) -> Hazards:
        jumps = jumps / np.maximum(jumps.sum(axis=0), 1)
        others = np.maximum(jumps.sum(axis=0) - jumps, 0)
        early = first[:, None] * others
        own, late = jumps / _spared(early), (others - early) / _spared(early + jumps)
        return cls(early, np.minimum(own, 1), np.minimum(late, 1))

    def map(self, function: Callable[[Floats], Floats]) -> Hazards:
        return Hazards(function(self.early), function(self.own), function(self.late))


@dataclass(frozen=True)
class Separated:
    """The cause's own hazard is that of `treated`, and the other causes' that of `control`.

    Each martingale comes with the weights that its subjects had at exit, before any bound: how much
    likelier they were to get so far under these hazards than under their own arm's.
    """

    treated: Hazards
    control: Hazards
    first: Floats
    cost: Floats
    largest_weight: float

    @cached_property
    def remaining(self) -> Floats:
        """R_0, ..., R_G, as in `expected_cost`."""
        spared, own = 1 - self.control.early, self.treated.own
        survives = spared * (1 - own) * (1 - self.control.late)
        return carried_back(spared * own * self.cost[:, None], survives)

    def map(self, function: Callable[[Floats], Floats]) -> Separated:
        return replace(self, treated=self.treated.map(function), control=self.control.map(function))

    def of_treated(self, ipcw: IPCW, cost_at_exit: Floats) -> tuple[Floats, Floats]:
        """The treated arm's term of the influence function, for the cause's own hazard."""
        early = _log_ratio(self.control.early, self.treated.early)
        late = _log_ratio(self.control.late, self.treated.late)
        log_weight = np.cumsum(early + late, axis=1) - late
        weight, later = self._bounded(log_weight), self._after_own_hazard()
        expected = weight * self.treated.own * (self.cost[:, None] - later)
        last, is_own = ipcw.at_last_step, ipcw.has_cause(len(later))
        was_at_risk = np.where(is_own, 1, 1 - self._first_at_exit(ipcw))
        surprise = is_own * last(weight) * (cost_at_exit - last(later)) - was_at_risk * last(
            expected
        )
        passed = ipcw.while_at_risk(ipcw.running_sums(expected))
        return ipcw.event_weight * surprise - passed, _largest(last(log_weight))

    def of_controls(self, ipcw: IPCW) -> tuple[Floats, Floats]:
        """The control arm's term, for the competing causes, whose events end any further loss."""
        own, steps = self.treated.own, _log_ratio(self.treated.own, self.control.own)
        log_weight = np.cumsum(steps, axis=1)
        to_come = own * self.cost[:, None] + (1 - own) * self._after_own_hazard()
        if_early = self._bounded(log_weight - steps) * to_come
        if_late = self._bounded(log_weight) * self.remaining[:, 1:]
        last, first = ipcw.at_last_step, self._first_at_exit(ipcw)
        taken = first * last(if_early) + (1 - first) * last(if_late * (1 - self.control.late))
        is_other = 1 - ipcw.has_cause(len(own))
        surprise = last(if_early * self.control.early) - is_other * taken
        expected = if_early * self.control.early + if_late * self.control.late
        passed = ipcw.while_at_risk(ipcw.running_sums(expected))
        return ipcw.event_weight * surprise + passed, _largest(last(log_weight))

    def _after_own_hazard(self) -> Floats:
        return (1 - self.control.late) * self.remaining[:, 1:]

    def _first_at_exit(self, ipcw: IPCW) -> Floats:
        return self.first[np.minimum(ipcw.completed, len(self.first) - 1)]

    def _bounded(self, log_weight: Floats) -> Floats:
        return np.exp(np.minimum(log_weight, np.log(self.largest_weight)))


def _spared(hazard: Floats) -> Floats:
    return np.maximum(1 - hazard, TINY)


def _log_ratio(wanted: Floats, observed: Floats) -> Floats:
    return np.log(_spared(wanted) / _spared(observed))


def _largest(log_weights: Floats) -> Floats:
    return np.exp(np.minimum(log_weights.max(axis=0), -np.log(TINY)))
