"""Drawing folds."""

import numpy as np
import pandas as pd

from ..common.arrays import Ints
from ..inputs.cohort import Cohort


def draw_folds(cohort: Cohort, count: int, seed: int) -> Ints:
    """Folds balanced on arm and status, or with clusters on each cluster's make-up."""
    if cohort.folds is not None:
        return cohort.folds
    # Strata are numbered as they first appear, so that relabelling arms or causes changes nothing.
    arm = pd.factorize(cohort.treatment)[0]
    stratum = arm * (len(cohort.causes) + 1) + pd.factorize(cohort.status)[0]
    if cohort.clusters is None:
        return _deal([stratum], count, seed)
    size = np.bincount(cohort.clusters)
    arm_share, mean_stratum = (np.bincount(cohort.clusters, one) / size for one in (arm, stratum))
    return _deal([mean_stratum, size, np.ceil(arm_share) + np.floor(arm_share)], count, seed)[
        cohort.clusters
    ]


def _deal(keys: list[np.ndarray], count: int, seed: int) -> Ints:
    """Sort by the keys, the last first, with ties in random order, and deal like cards."""
    units = len(keys[0])
    order = np.lexsort([np.random.default_rng(seed).permutation(units), *keys])
    folds = np.empty(units, dtype=int)
    folds[order] = np.arange(units) % count
    return folds
