"""A weighted Cox model with the arm as its only term, and Breslow's rule for ties."""

import numpy as np
from scipy import special

from ..common.arrays import Bools, Floats
from .follow_up import FollowUp

LARGEST_LOG_RATIO = 30


def log_hazard_ratio(follow_up: FollowUp, treated: Bools) -> tuple[float, Floats] | None:
    """The estimate and each subject's dfbeta. None where it is infinite."""
    from scipy.optimize import brentq  # slow to import

    events, of_treated = follow_up.events(), follow_up.events(treated)
    at_risk = follow_up.at_risk(treated), follow_up.at_risk(~treated)
    with np.errstate(divide="ignore", invalid="ignore"):
        log_odds = np.nan_to_num(np.log(at_risk[0]) - np.log(at_risk[1]))
    informative = np.flatnonzero((events > 0) & (at_risk[0] > 0) & (at_risk[1] > 0))
    seen, total = of_treated[informative].sum(), events[informative]

    def score(log_ratio: float) -> float:
        return seen - total @ special.expit(log_ratio + log_odds[informative])

    if not score(-LARGEST_LOG_RATIO) > 0 > score(LARGEST_LOG_RATIO):
        return None
    log_ratio = brentq(score, -LARGEST_LOG_RATIO, LARGEST_LOG_RATIO, xtol=1e-12)
    share, risks = special.expit(log_ratio + log_odds), np.exp(log_ratio * treated)
    jumps, last = follow_up.breslow(risks), follow_up.reached - 1
    residuals = follow_up.event * (treated - share[last])
    residuals -= risks * (treated * np.cumsum(jumps)[last] - np.cumsum(share * jumps)[last])
    weights = 1.0 if follow_up.weights is None else follow_up.weights
    return log_ratio, weights * residuals / (events @ (share * (1 - share)))
