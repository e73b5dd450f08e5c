"""Lemma 1 in discrete time: from a person's hazards to R_0 and M, the two parts of their score.

Hazards are jumps h_jk on a grid t_1 < ... < t_G <= t*, with axes (cause, grid point, subject).
When all subjects share one curve, the last axis may have length 1. In the paper's notation,

    R_0 = L_j(0, t* | a, X), the time that is expected to be lost to the cause j;
    R_k = the same for someone alive just after t_k, so that H_ij(t_k) of equation (2) is
          1(i = j) (t* - t_k) - R_k;
    M   = the sum over causes i of the integral of H_ij / S_C dM_i: the braces of equation (1).

This product-limit form is exact under ties, and never divides by the event-free survival.
"""

from dataclasses import dataclass

import numpy as np

from ..core.types import Floats, Ints
from .ipcw import IPCW


@dataclass(frozen=True)
class Payoff:
    """An event at t, no later than the horizon, costs g(t) = (horizon - t) ** power."""

    power: int

    def cost(self, time: Floats, horizon: Floats | float) -> Floats:
        return np.where(time <= horizon, (horizon - time) ** self.power, 0.0)

    def most(self, horizon: Floats) -> Floats:
        return horizon**self.power


TIME_LOST, RISK_OF_EVENT, TIME_LOST_SQUARED = Payoff(1), Payoff(0), Payoff(2)


def expected_cost(jumps: Floats, cost: Floats, ends: Ints | None = None) -> Floats:
    """R_0, ..., R_G: what each cause is still to cost someone alive just after t_k.

    `cost` is the payoff g at each grid point. R_G = 0 and R_(k-1) = g(t_k) h_jk + (1 - h_k) R_k.
    With `ends`, which are numbers of steps, no cost is carried back across one.
    """
    total = jumps.sum(axis=0)
    survives = 1 - np.minimum(total, 1)
    if ends is not None:
        survives[ends - 1] = 0
    return carried_back(jumps * (cost[:, None] / np.maximum(total, 1)), survives[None])


def carried_back(lost_now: Floats, survives: Floats) -> Floats:
    """R with R_G = 0 and R_(k-1) = lost_now_k + survives_k R_k."""
    causes, steps, curves = lost_now.shape
    remaining = np.concatenate([lost_now, np.zeros((causes, 1, curves))], axis=1)
    if curves == 1:
        from scipy.linalg import solve_banded  # slow to import, and workers seldom need it

        # A shared curve can have a step for every subject, which is too many for a loop.
        for one, kept in zip(
            remaining[..., 0], np.broadcast_to(survives, lost_now.shape)[..., 0], strict=True
        ):
            one[:] = solve_banded((0, 1), [np.append(0, -kept), np.ones(steps + 1)], one)
        return remaining
    for k in range(steps - 1, 0, -1):
        remaining[:, k - 1] += survives[:, k - 1] * remaining[:, k]
    return remaining


def martingale(remaining: Floats, ipcw: IPCW, cost_at_exit: Floats) -> Floats:
    """M, by cause and subject observed in the arm. With dM_i = dN_i - h_i, the first term is the
    integral against the events N_i, and the second that against the hazards:

    M = 1(event, T <= horizon) [1(cause j) g(T) - R_K] / S_C(T-)
        - sum over k <= K of (R_(k-1) - R_k) / S_C(t_k-),
    where K counts the steps that the subject came through.
    Without censoring the sum telescopes, so R_0 + M is the subject's cost, whatever the hazards.
    """
    observed = ipcw.has_cause(len(remaining)) * cost_at_exit
    surprise = ipcw.event_weight * (observed - ipcw.at_last_step(remaining))
    sums = ipcw.running_sums(remaining[:, :-1] - remaining[:, 1:])
    return surprise - ipcw.while_at_risk(sums)
