"""The efficient score of life years lost (the paper's Lemma 1), in discrete time.

Hazards are jumps on a grid t_1 < ... < t_G <= horizon, with axes (cause, grid point, subject).
When all subjects share one curve, the last axis may have length 1.
The product-limit form is exact under ties and never divides by the event-free survival.
"""

import sys
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Ints


@dataclass(frozen=True)
class ArmScore:
    plug_in: Floats  # L_j(a, X) = R_0, by cause and subject
    martingale: Floats  # M, by cause and subject
    censoring_survival: Floats  # S_C just before exit or the horizon, before any bound


def remaining_loss(jumps: Floats, grid: Floats, horizon: float) -> Floats:
    """R_0, ..., R_G: the time still to be lost to each cause by someone alive just after t_k.

    R_G = 0 and R_(k-1) = (horizon - t_k) h_jk + (1 - h_k) R_k.
    """
    total = jumps.sum(axis=0)
    lost_now = jumps * ((horizon - grid)[:, None] / np.maximum(total, 1))
    survives = 1 - np.minimum(total, 1)
    remaining = np.zeros((len(jumps), len(grid) + 1, jumps.shape[2]))
    for k in range(len(grid), 0, -1):
        remaining[:, k - 1] = lost_now[:, k - 1] + survives[k - 1] * remaining[:, k]
    return remaining


def arm_score(
    jumps: Floats,
    censoring_jumps: Floats,
    time: Floats,
    status: Ints,
    grid: Floats,
    horizon: float,
    min_probability: float = 0.0,
) -> ArmScore:
    """The parts of phi_j^a = R_0 + 1(A = a) / pi(a | X) * M for subjects observed in arm a.

    M = 1(event, T <= horizon) [1(cause j) (horizon - T) - R_K] / S_C(T-)
        - sum over k <= K of (R_(k-1) - R_k) / S_C(t_k-),
    where K counts the grid points up to T. `status` is 0 for censoring and j for cause j.
    Without censoring the sum telescopes, so R_0 + M is the time lost, whatever the hazards.
    """
    curves = jumps.shape[2]
    curve = np.arange(len(time)) % curves
    remaining = remaining_loss(jumps, grid, horizon)
    # Row k is S_C just before t_(k+1): an event and a censoring at one time count event first.
    uncensored = np.ones((len(grid) + 1, curves))
    np.cumprod(1 - np.minimum(censoring_jumps, 1), axis=0, out=uncensored[1:])
    at_exit = uncensored[np.searchsorted(grid, np.minimum(time, horizon), side="left"), curve]
    floor = max(min_probability, sys.float_info.min)

    sums = np.zeros_like(remaining)
    steps = (remaining[:, :-1] - remaining[:, 1:]) / np.maximum(uncensored[:-1], floor)
    np.cumsum(steps, axis=1, out=sums[:, 1:])
    reached = np.searchsorted(grid, time, side="right")
    # Someone censored between grid points was at risk for part of the next step. Leaving that
    # out would overstate the time lost by half a step's censoring hazard, whatever n is.
    following = np.minimum(reached + 1, len(grid))
    start, end = np.append(0, grid)[np.stack([reached, following])]
    part = (status == 0) * (time - start) / np.where(end > start, end - start, np.inf)
    compensator = (1 - part) * sums[:, reached, curve] + part * sums[:, following, curve]

    causes = np.arange(1, len(jumps) + 1)[:, None]
    surprise = (status == causes) * (horizon - time) - remaining[:, reached, curve]
    observed = (status > 0) & (time <= horizon)
    martingale = observed * surprise / np.maximum(at_exit, floor) - compensator
    return ArmScore(remaining[:, 0], martingale, at_exit)
