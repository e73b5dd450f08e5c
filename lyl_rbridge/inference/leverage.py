"""Intervals and tests for Omega that hold where events are few or one row is extreme.

Omega is sum_i q_i e_i, with e = phi - E(tau | X_-l). Its sandwich variance fails in two ways. A row
that carries most of chi fits itself, and leaves no residual. And an arm or level without events
leaves only small ones.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import special

from ..core.types import Floats, Ints
from ..method.estimates import Z_95, Limits, design_effect, fade, se_of_reaches, whitening_matrix


def leverage(weights: Floats) -> Floats:
    """Each subject's share of chi, from the weights q. The shares add up to one per coefficient."""
    return np.sum(weights * np.linalg.solve(weights @ weights.T, weights), axis=0)


def unseen_covariance(
    weights: Floats,
    residual: Floats,
    either_arm: Floats,
    event: float,
    clusters: Ints | None,
    sampling: Floats | float = 1.0,
) -> Floats:
    """What one covariate's sandwich lacks for want of events. It fades as they accumulate.

    That is one more event, of size `event` in phi, and any excess of the variance over
    assignments: `either_arm` is each residual's mean square had the subject been given either arm
    with the same outcome. All is done direction by direction, so a factor's reference is no matter.
    """
    terms = weights * residual
    scale = design_effect(terms, clusters, pooled=True)
    # In these coordinates one event has variance 1, so that a variance counts events.
    alone = weights / sampling  # an event's size has its own sampling weight in it
    shares = leverage(weights / np.sqrt(sampling))
    root = np.linalg.cholesky((alone * shares) @ alone.T) * event * scale
    white = np.linalg.solve(root, weights) * np.sqrt(scale)
    seen, borrowed = (white * residual**2) @ white.T, (white * either_arm) @ white.T
    gaps, directions = np.linalg.eigh(borrowed - seen)
    excess = (directions * np.maximum(gaps, 0)) @ directions.T
    events, directions = np.linalg.eigh(seen + excess)
    faded = root @ (directions * np.sqrt(fade(events))) @ directions.T
    return faded @ (excess + np.eye(len(excess))) @ faded.T


def unseen_joint_covariance(
    weights: Floats,
    residual: Floats,
    either_arm: Floats,
    event: float,
    clusters: Ints | None,
    sampling: Floats | float = 1.0,
) -> Floats:
    """As `unseen_covariance`, for several covariates' `weights`, which need not be independent.

    An event moves every Omega at once. Where covariates are related, they all rest on the same few
    people, and the contrasts between them on many.
    """
    sizes = np.sqrt(np.sum(weights**2, axis=1, keepdims=True))
    whitening = whitening_matrix((weights / sizes) @ (weights / sizes).T)
    back = sizes * np.linalg.pinv(whitening)
    basis = whitening @ (weights / sizes)
    return back @ unseen_covariance(basis, residual, either_arm, event, clusters, sampling) @ back.T


def variance_growth(weights: Floats, influence: Floats, sampling: Floats | float = 1.0) -> Floats:
    """The `slope` and `curvature` of `Coefficients`, for independent subjects."""
    of_chi = weights**2 / sampling
    shares = of_chi / of_chi.sum(axis=1, keepdims=True)
    return np.array([np.mean(influence * shares, axis=1), np.sum(shares**2, axis=1)])


@dataclass(frozen=True)
class Coefficients:
    """A value d below the estimate is tested with the residuals that it would itself leave.

    Their variance is `variance` + 2 d `slope` + d^2 `curvature`. One row then cannot reject
    anything on its own, and the interval is the set of values that the test accepts.
    """

    value: Floats
    variance: Floats
    slope: Floats
    curvature: Floats
    most: Floats  # no effect within the horizon can give a larger coefficient

    @property
    def z_against_zero(self) -> Floats:
        at_zero = self.variance + 2 * self.value * self.slope + self.value**2 * self.curvature
        return np.abs(self.value) / np.sqrt(np.maximum(at_zero, np.finfo(float).tiny))

    @property
    def p_values(self) -> Floats:
        return 2 * special.ndtr(-self.z_against_zero)

    @property
    def reported_se(self) -> Floats:
        lower, upper = self.limits(Z_95)
        of_limits = se_of_reaches(self.value - lower, upper - self.value)
        return np.maximum(of_limits, np.sqrt(self.variance))

    def unbounded(self, z: Floats | float) -> np.ndarray:
        """Whether so few rows carry chi that the test accepts values without end."""
        return z**2 * self.curvature >= 1

    def limits(self, z: Floats | float) -> Limits:
        lower, upper = (self.value - side * self._reach(z, side) for side in (1, -1))
        return np.clip(lower, -self.most, self.most), np.clip(upper, -self.most, self.most)

    def _reach(self, z: Floats | float, side: int) -> Floats:
        """The least positive d with d^2 = z^2 (variance + 2 d side slope + d^2 curvature)."""
        a, b, c = 1 - z**2 * self.curvature, z**2 * side * self.slope, z**2 * self.variance
        denominator = np.sqrt(np.maximum(b**2 + a * c, 0)) - b
        # Values beyond a rejected stretch count as accepted, unless that stretch holds zero.
        excludes_zero = (side * self.value > 0) & (self.z_against_zero > z)
        limited = (denominator > 0) & (~self.unbounded(z) | excludes_zero)
        return np.divide(c, denominator, out=np.full_like(c, np.inf), where=limited)
