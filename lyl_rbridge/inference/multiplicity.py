"""Simultaneous bands and family-wise p-values, from the estimates' joint normal distribution."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from scipy import special

from ..core.types import Floats, Ints
from ..method.estimates import Estimates, normal_deviate, whitening_matrix

DRAWS = 20_000
FEWEST_BEYOND = 20  # draws, for a tail's probability to be read from them


@lru_cache(maxsize=4)
def _standard_normals(rows: int) -> Floats:
    """The draws only evaluate an integral, so they are the same in every analysis."""
    return np.random.default_rng(0).standard_normal((rows, DRAWS))


def _null_draws(correlation: Floats) -> Floats:
    variances, directions = np.linalg.eigh(correlation)
    root = (directions * np.sqrt(np.maximum(variances, 0))) @ directions.T
    return root @ _standard_normals(len(correlation))


def band_multiplier(estimates: Estimates, confidence: float) -> float:
    """The number of SEs that covers all the estimates at once with this probability."""
    count = len(estimates.value)
    if count < 2 or (1 - confidence) * DRAWS < FEWEST_BEYOND:
        return normal_deviate(1 - (1 - confidence) / count)  # Bonferroni's
    largest = np.abs(_null_draws(estimates.correlation)).max(axis=0)
    return max(float(np.quantile(largest, confidence)), normal_deviate(confidence))


def step_down_p_values(estimates: Estimates, blocks: Sequence[Ints], raw: Floats) -> Floats:
    """Westfall and Young's step-down adjustment, of the `raw` p-values of blocks of estimates.

    Tests are compared by their p-values, which is max-T when each has one degree of freedom.
    """
    correlation = estimates.correlation
    draws = _null_draws(correlation)
    adjusted = np.empty(len(blocks))
    order = np.argsort(raw, kind="stable")
    smallest = np.ones(DRAWS)
    for remaining, test in enumerate(order[::-1], start=1):
        block = blocks[test]
        white = whitening_matrix(correlation[np.ix_(block, block)]) @ draws[block]
        if len(white) == 1:
            smallest = np.minimum(smallest, 2 * special.ndtr(-np.abs(white[0])))
        elif len(white) > 1:
            smallest = np.minimum(smallest, special.chdtrc(len(white), np.sum(white**2, axis=0)))
        # The exact value lies between the raw p-value and Holm's. Too far out for the draws
        # to resolve, Holm's is both safe and close.
        holm = min(remaining * raw[test], 1.0)
        simulated = np.mean(smallest <= raw[test]) if holm > FEWEST_BEYOND / DRAWS else holm
        adjusted[test] = np.clip(simulated, raw[test], holm)
    adjusted[order] = np.maximum.accumulate(adjusted[order])
    return adjusted


def holm_p_values(raw: Floats) -> Floats:
    """Holm's adjustment. A NaN is no test, and stays one."""
    order = np.argsort(raw, kind="stable")[: np.sum(~np.isnan(raw))]
    adjusted = np.full(len(raw), np.nan)
    adjusted[order] = np.maximum.accumulate(raw[order] * np.arange(len(order), 0, -1))
    return np.minimum(adjusted, 1)
