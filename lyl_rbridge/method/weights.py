"""The weights by which per-subject values become an estimate for a population."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..core.options import CONTROLS, OVERLAP, TREATED
from ..core.types import Bools, Floats, Ints

# Keeps a propensity of exactly 0 from dividing by it, where no bound is asked for.
TINY = 1e-12


@dataclass(frozen=True)
class Weights:
    share: Floats  # the subject's weight in the population
    tilt: Floats  # the mean of `share` over the arms that the subject could have got
    inverse: Floats  # tilt / pi_a, bounded, with axes (arm, subject)
    is_bounded: Bools  # likewise
    own: Floats  # `inverse` in the subject's own arm, or what balancing has made of it

    @classmethod
    def of(
        cls,
        population: str,
        arm: Ints,
        propensity: Floats,
        bound: float,
        sampling: Floats,
        balanced: Floats | None = None,
    ) -> Weights:
        """Beside their `sampling` weight, no one stands for more than 1 / `bound` of their kind.

        The `balanced` propensity is fitted to the arm that each subject got, so it says nothing of
        the others. It gives only what the estimate itself needs.
        """
        propensity = np.maximum(propensity, TINY)
        share, tilt = _share_and_tilt(population, arm, propensity)
        inverse = sampling * tilt / np.maximum(propensity, bound * tilt)
        is_bounded, own = propensity < bound * tilt, in_own_arm(inverse, arm)
        if balanced is None:
            return cls(sampling * share, sampling * tilt, inverse, is_bounded, own)
        used = cls.of(population, arm, balanced, bound, sampling)
        is_bounded[arm, np.arange(len(arm))] = in_own_arm(used.is_bounded, arm)
        return cls(used.share, sampling * tilt, inverse, is_bounded, used.own)


def as_bounded(population: str, arm: Ints, propensity: Floats, bound: float) -> Floats:
    """The propensity by which `Weights` divides."""
    propensity = np.maximum(propensity, TINY)
    return np.maximum(propensity, bound * _share_and_tilt(population, arm, propensity)[1])


def _share_and_tilt(population: str, arm: Ints, propensity: Floats) -> tuple[Floats, Floats]:
    """The share is the tilt plus its derivative in the propensity, times the arm's residual. So
    an error in the propensity moves the population only in the second order."""
    if population == TREATED:
        return (arm > 0) * 1.0, propensity[1:].sum(axis=0)
    if population == CONTROLS:
        return (arm == 0) * 1.0, propensity[0]
    if population == OVERLAP:
        tilt = 1 / np.sum(1 / propensity, axis=0)
        return (tilt / in_own_arm(propensity, arm)) ** 2, tilt
    return np.ones(len(arm)), np.ones(len(arm))


def in_own_arm(values: np.ndarray, arm: Ints) -> np.ndarray:
    """From axes (arm, subject)."""
    return values[arm, np.arange(len(arm))]


def effective_size(weights: Floats) -> float:
    return float(weights.sum() ** 2 / np.sum(weights**2))


def as_information(sampling: Floats | None, outcome: Floats) -> Floats | None:
    """Sampling weights on the scale at which a likelihood has the sample's true information.

    Priors, penalties and tests of terms take weights for counts. With mean 1, the cases of a
    case-cohort sample would each count for a fraction, and everything would be shrunk too far.
    """
    if sampling is None:
        return None
    squares = (outcome - np.average(outcome, weights=sampling)) ** 2
    return sampling * (sampling @ squares) / (sampling**2 @ squares)
