"""The weights by which per-subject values become an estimate for a population.

An arm's estimate is sum(share R_0 + own M) / sum(share).
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Bools, Floats, Ints

# Keeps a propensity of exactly 0 from dividing by it, where no bound is asked for.
TINY = 1e-12


@dataclass(frozen=True)
class Weights:
    share: Floats  # the subject's weight in the population
    tilt: Floats  # the mean of `share` given the covariates
    inverse: Floats  # tilt / pi_a, bounded, with axes (arm, subject)
    is_bounded: Bools  # likewise
    own: Floats  # `inverse` in the subject's own arm

    @classmethod
    def of(cls, arm: Ints, propensity: Floats, bound: float) -> Weights:
        ones = np.ones(len(arm))
        inverse = 1 / np.maximum(propensity, bound or TINY)
        return cls(ones, ones, inverse, propensity < bound, in_own_arm(inverse, arm))


def in_own_arm(values: np.ndarray, arm: Ints) -> np.ndarray:
    """From axes (arm, subject)."""
    return values[arm, np.arange(len(arm))]
