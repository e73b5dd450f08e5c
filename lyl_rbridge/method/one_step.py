"""Section 4.1: the score phi, the cross-fitted one-step estimator, and its variance.

A person's R_0 and M (see `time_lost.py`) come from models that were fitted without their fold. So
the mean of phi over everyone is the paper's sum over folds. The last axis is the subject.
"""

import numpy as np

from ..core.types import Bools, Floats, Ints
from .weights import Weights


def score(plug_in: Floats, martingale: Floats, weights: Weights) -> Floats:
    """phi for one arm: R_0 + 1(A = a) M / pi(a | X). M is 0 for those in other arms.

    The treated arm's less the control's is equation (1). In the paper `share` is 1 and `own` is
    1 / pi(A | X). With sampling weights, or for another population, both have a further factor.
    """
    return weights.share * plug_in + weights.own * martingale


def one_step(plug_in: Floats, martingale: Floats, weights: Weights, members: Bools) -> Floats:
    """Equation (3): the mean of phi, in each group. `members` has axes (group, subject)."""
    return score(plug_in, martingale, weights) @ _per_member(members, weights).T / members.shape[1]


def influence(
    centred_plug_in: Floats, martingale: Floats, weights: Weights, members: Bools
) -> Floats:
    """The efficient influence function of Lemma 1, phi - psi, from R_0 - psi and M."""
    return _per_member(members, weights) * score(centred_plug_in, martingale, weights)


def covariance(influence: Floats, clusters: Ints | None) -> Floats:
    """Of estimates with these rows of influence values, as in Theorems 1 and 2."""
    sums = sum_by_unit(influence, clusters)
    return sums @ sums.T / influence.shape[1] ** 2


def sum_by_unit(values: Floats, clusters: Ints | None) -> Floats:
    """Each row's sums over the independent units: the clusters, or else the subjects."""
    return values if clusters is None else np.array([np.bincount(clusters, row) for row in values])


def _per_member(members: Bools, weights: Weights) -> Floats:
    """1 / the group's share of the population for its members, and 0 for all others."""
    return members / np.mean(members * weights.share, axis=1, keepdims=True)


def deal(keys: list[np.ndarray], count: int, seed: int) -> Ints:
    """Folds: sort by the keys, the last first, with ties in random order, and deal like cards."""
    units = len(keys[0])
    order = np.lexsort([np.random.default_rng(seed).permutation(units), *keys])
    folds = np.empty(units, dtype=int)
    folds[order] = np.arange(units) % count
    return folds
