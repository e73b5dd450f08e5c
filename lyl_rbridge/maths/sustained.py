"""The score of staying on a treatment, one stretch at a time. Arrays are as in score.py.

For someone who stays, a stretch has the usual score, with R at its end equal to m, the mean cost
still to come. Whoever reaches that end also replaces m by the next stretch's own R_0.
"""

import numpy as np

from ..common.arrays import Floats
from .ipcw import IPCW
from .score import martingale, remaining_loss


def remaining_in_stretch(jumps: Floats, cost: Floats, still_to_come: Floats) -> Floats:
    """R_0, ..., R_G, where R_G is `still_to_come`, with axes (cause, subject)."""
    survives = 1 - np.minimum(jumps.sum(axis=0), 1)
    to_the_end = np.cumprod(np.vstack([np.ones_like(survives[:1]), survives[::-1]]), axis=0)[::-1]
    return remaining_loss(jumps, cost) + to_the_end * still_to_come[:, None]


def stretch_martingale(
    remaining: Floats, ipcw: IPCW, cost_at_exit: Floats, next_start: Floats, reached: Floats
) -> Floats:
    """`reached` is 1 / S_C at the stretch's end for those who reach it, and otherwise 0."""
    return martingale(remaining, ipcw, cost_at_exit) + reached * (next_start - remaining[:, -1])
