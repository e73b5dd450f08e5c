"""Weighted sums of one effect's scores, with intervals that allow for few events and leverage.

Omega is sum_i q_i e_i, with e = phi - E(tau | X_-l). Its sandwich variance fails in two ways. A row
that carries most of chi fits itself, and leaves no residual. And an arm or level without events
leaves only small ones.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import special

from ..core.types import Floats, Ints
from ..method.estimand import LOST
from ..method.estimates import (
    Z_95,
    Estimates,
    Limits,
    design_effect,
    fade,
    se_of_reaches,
    whitening_matrix,
)
from ..method.one_step import score
from .means import overall
from .scored import CONTROL, Causes, Repeat, ScoredCohort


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
        # Values beyond a rejected range count as accepted, unless that range holds zero.
        excludes_zero = (side * self.value > 0) & (self.z_against_zero > z)
        limited = (denominator > 0) & (~self.unbounded(z) | excludes_zero)
        return np.divide(c, denominator, out=np.full_like(c, np.inf), where=limited)


@dataclass(frozen=True)
class EffectScores:
    """Of a treated arm on the time lost to some causes.

    With `is_net`, the time gained through desired causes is taken from it.
    """

    scored: ScoredCohort
    repeat: Repeat
    h: int
    cause: Causes
    arm: int
    is_net: bool = False

    @property
    def tilt(self) -> Floats:
        return self.repeat.weights.tilt

    def residuals(self, fitted: Floats | float) -> Floats:
        """For everyone these are phi - `fitted`. Times `tilt`, they serve any population."""
        martingale = self._martingales[self.arm] - self._martingales[CONTROL]
        return score(self._cate - fitted, martingale, self.repeat.weights) / self.tilt

    def estimates(self, value: Floats, weights: Floats, fitted: Floats | float) -> Estimates:
        """With the sandwich covariance of `weights` @ residuals, and a guard against few events."""
        residuals, clusters = self.residuals(fitted), self.scored.cohort.clusters
        influence = weights * residuals * len(residuals)
        seen = self.scored.slopes(value, influence, weights * self.repeat.on_outcomes(self.arm))
        if not self.scored.guarded:
            return seen
        either_arm = self.either_arm(fitted)
        unseen = unseen_covariance(weights, residuals, either_arm, self.event, clusters, self.tilt)
        return replace(seen, covariance=seen.covariance + unseen)

    def either_arm(self, fitted: Floats | float) -> Floats:
        """Each residual's mean square over assignments, with M as in the subject's own arm."""
        inverse = self.repeat.weights.inverse[[CONTROL, self.arm]].sum(axis=0)
        return self._martingales.sum(axis=0) ** 2 * inverse / self.tilt + (self._cate - fitted) ** 2

    @cached_property
    def event(self) -> float:
        """What an event typically adds to phi."""
        lost = overall(self.scored, LOST, self.cause, [self.h])
        return max(lost.event_sizes(self.repeat, arm)[0].item() for arm in (CONTROL, self.arm))

    @cached_property
    def _cate(self) -> Floats:
        plug_in = self._summed(self.repeat.scores.values[LOST].plug_in)
        return plug_in[self.arm] - plug_in[CONTROL]

    @cached_property
    def _martingales(self) -> Floats:
        return self._summed(self.repeat.scores.values[LOST].martingale)

    def _summed(self, values: Floats) -> Floats:
        """Over the causes, with axes (arm, subject)."""
        cohort = self.scored.cohort
        signs = cohort.harm if self.is_net else np.ones(len(cohort.causes))
        arms = slice(len(cohort.arms))
        return np.sum([signs[j] * values[self.h, j, arms] for j in np.atleast_1d(self.cause)], 0)
