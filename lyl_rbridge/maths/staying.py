"""The odds of stopping, calibrated so that those who stay can stand for those who do not."""

import numpy as np

from ..common import tuning
from ..common.arrays import Bools, Floats, Ints


def calibrated_odds(
    odds: Floats, log_risks: Floats, stays: Bools, stretch: Ints, weights: Floats
) -> Floats:
    """`log_risks` have the axes (cause, row).

    The odds are scaled in each stretch to the number who stopped. So no model need know when
    prescriptions run out, or when the visits are. They are also tilted until those stood for have
    the predicted risks of those who stopped. An error in the scale of those risks then cancels,
    as the influence function assumes, even if the model of stopping is wrong.
    """
    from scipy.optimize import minimize  # slow to import

    weights = weights / weights.mean()
    log_risks = log_risks - log_risks.mean(axis=1, keepdims=True)
    # Where no one stays, no one can stand for those who stop.
    stops = weights * ~stays * (np.bincount(stretch, stays) > 0)[stretch]
    stopped = np.bincount(stretch, weights * ~stays)

    def scaled(tilt: Floats) -> Floats:
        tilted = odds * np.exp(tilt @ log_risks)
        stood_for = np.bincount(stretch, weights * stays * tilted)
        return tilted * (stopped / np.where(stood_for > 0, stood_for, 1))[stretch]

    def loss_and_imbalance(tilt: Floats) -> tuple[float, Floats]:
        found, stopping = scaled(tilt), stops > 0
        loss = -stops[stopping] @ np.log(found[stopping]) + tilt @ tilt / (
            2 * tuning.STOPPING_TILT_SD**2
        )
        return float(loss), log_risks @ (
            weights * stays * found - stops
        ) + tilt / tuning.STOPPING_TILT_SD**2

    start = np.zeros(len(log_risks))
    bounds = [(-tuning.LARGEST_STOPPING_TILT, tuning.LARGEST_STOPPING_TILT)] * len(start)
    return scaled(minimize(loss_and_imbalance, start, jac=True, bounds=bounds, tol=1e-13).x)
