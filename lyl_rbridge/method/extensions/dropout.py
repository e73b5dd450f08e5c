"""The score if, once lost to follow-up, people's hazards are `factor` times those of the rest.

Arrays are as in `time_lost.py`. In a tie an event comes first, then loss, and then other
censoring. With a factor of 1 this is the main score, whatever the hazard of loss.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...core.types import Bools, Floats
from ..ipcw import IPCW
from ..time_lost import carried_back, expected_cost
from ..weights import TINY

ALL_FAIL = 0.99


@dataclass(frozen=True)
class AfterLoss:
    jumps: Floats  # of the causes, among those who stay
    loss: Floats  # the jumps of loss, with axes (grid point, subject)
    cost: Floats
    factor: float
    if_lost: Floats  # R': what each cause is still to cost someone who has been lost
    if_followed: Floats  # V: the same for someone who has not, but may yet be

    @classmethod
    def of(cls, jumps: Floats, loss: Floats, cost: Floats, factor: float) -> "AfterLoss":
        jumps, loss = jumps / np.maximum(jumps.sum(axis=0), 1), np.minimum(loss, 1)
        if_lost, survives = expected_cost(factor * jumps, cost), 1 - jumps.sum(axis=0)
        now = jumps * cost[:, None] + survives * loss * if_lost[:, 1:]
        if_followed = carried_back(now, (survives * (1 - loss))[None])
        return cls(jumps, loss, cost, factor, if_lost, if_followed)

    def map(self, change: Callable[[Floats], Floats]) -> "AfterLoss":
        """With the same change to each subject's arrays, such as taking some of them."""
        names = ("jumps", "loss", "if_lost", "if_followed")
        changed: dict[str, Any] = {name: change(getattr(self, name)) for name in names}
        return replace(self, **changed)

    def martingale(self, ipcw: IPCW, is_lost: Bools, cost_at_exit: Floats, bound: float) -> Floats:
        """M, by cause and subject. Each event speaks for those followed, and for those lost."""
        total, later = self.jumps.sum(axis=0), self.if_followed[:, 1:]
        expected = self.jumps * self.cost[:, None]
        # Where the factor would take the hazard past 1, all fail, and only the causes' shares tell.
        is_certain = self.factor * total > 1
        factor = np.where(is_certain, 1 / np.maximum(total, TINY), self.factor)
        instead = np.where(is_certain, expected * factor, self.if_lost[:, 1:])
        followed, lost = self._shares(total)
        lost = np.minimum(lost, 1 / bound) * factor
        steps = followed * (self.if_followed[:, :-1] - later) + lost * (expected - total * instead)
        surprise = ipcw.has_cause(len(self.jumps)) * cost_at_exit
        surprise = surprise * ipcw.at_last_step((followed + lost)[None])
        surprise -= ipcw.at_last_step(followed * later + lost * instead + steps)
        of_events = ipcw.event_weight * surprise - ipcw.while_at_risk(ipcw.running_sums(steps))
        # Loss may fall between two grid points, or end a step at one.
        step = np.maximum(ipcw.completed - (ipcw.part == 0), 0)
        weight = is_lost * followed[step, ipcw.curve] / np.maximum(ipcw.censoring_survival, bound)
        return of_events + weight * ipcw.while_at_risk(self.if_lost - self.if_followed)

    def _shares(self, total: Floats) -> tuple[Floats, Floats]:
        """Before each step, those alive and followed, and those alive and lost. Both are shares of
        all who would be alive if loss changed nothing."""
        followed = np.cumprod(np.vstack([np.ones_like(total[:1]), 1 - self.loss[:-1]]), axis=0)
        outlives = np.maximum(1 - self.factor * total, 0) / np.maximum(1 - total, TINY)
        # Past a step that the model lets no one survive, those who did can speak for no more.
        outlives = np.where(total > ALL_FAIL, np.minimum(outlives, 1), outlives)
        backwards = carried_back((followed * self.loss)[None, ::-1], outlives[None, ::-1])
        return followed, backwards[0, :0:-1]
