"""Ranks, which no unit, skew or typing error can disturb."""

import numpy as np
from scipy import special

from ..common.arrays import Floats, Ints


def midranks(values: Floats | Ints) -> Floats:
    """Between 0 and 1. Ties share one."""
    _, position, counts = np.unique(values, return_inverse=True, return_counts=True)
    return ((np.cumsum(counts) - counts / 2) / len(values))[position]


def quantile_groups(ranks: Floats, most: int) -> Ints:
    """Numbered from 0, with none empty."""
    groups = (ranks * most).astype(int)
    return np.cumsum(np.bincount(groups) > 0)[groups] - 1


def adjusted_scores(ranks: Floats, given: Floats, groups: int) -> Floats:
    """Normal scores among those with about the same rank in `given`, as weight for height is."""
    scores, powers = special.ndtri(ranks), np.vander(special.ndtri(given).clip(-2.5, 2.5), 4)
    # Within a group the trend would otherwise remain. Rounding keeps ties tied.
    residuals = np.round(scores - powers @ np.linalg.lstsq(powers, scores, rcond=None)[0], 9)
    group = quantile_groups(given, groups)
    sizes = np.bincount(group)
    within = midranks(group + midranks(residuals)) * len(group) - (np.cumsum(sizes) - sizes)[group]
    return special.ndtri(within / sizes[group])
