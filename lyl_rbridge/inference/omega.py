"""Omega for every identified covariate, for one effect, with its tests."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import block_diag

from ..common.arrays import Bools, Floats
from ..maths.inference import Z_95, Estimates, Tests
from ..maths.leverage import Coefficients, unseen_covariance, variance_growth
from ..maths.projection import Projection, project
from ..scores import Scores
from ..scores.estimand import LOST
from .fit import CONTROL, Fit, Repeat
from .means import overall


@dataclass(frozen=True)
class Omegas:
    """Each array has an entry for every contrast of the modifiers, in order."""

    estimates: Estimates
    one_by_one: Tests
    for_joint_tests: Estimates
    gamma: Floats
    chi: Floats
    is_unbounded: Bools


@dataclass(frozen=True)
class Effect:
    """The effect whose modifiers are ranked: of a treated arm on a cause, within a horizon."""

    h: int
    c: int  # the position among the causes with importance
    arm: int

    def of(self, fit: Fit, values: Floats) -> Floats:
        """From the axes of `Scores.cate`."""
        return values[self.h, fit.estimand.importance_causes[self.c], self.arm - 1]

    def regressed(self, scores: Scores, m: int) -> Floats:
        return scores.cate_fit[self.h, self.c, self.arm - 1, m]


def covariate_residuals(fit: Fit, scores: Scores, m: int) -> Floats:
    modifiers = fit.estimand.modifiers
    start = sum(len(one.contrasts) for one in modifiers[:m])
    return scores.covariate_residual[start : start + len(modifiers[m].contrasts)]


def estimate_omegas(fit: Fit, identified: list[int], effect: Effect) -> Omegas:
    """`identified` are positions in the fit's modifiers."""
    repeats, parts, guards = [], [], []
    for repeat in fit.repeats:
        phi, scores = effect.of(fit, repeat.effect_scores), repeat.scores
        found = {
            m: project(
                phi - effect.regressed(scores, m),
                covariate_residuals(fit, scores, m),
                fit.cohort.weights,
            )
            for m in identified
        }
        omega = np.concatenate([one.omega for one in found.values()])
        influence = np.concatenate([one.influence for one in found.values()])
        repeats.append(Estimates.from_influence(omega, influence, fit.cohort.clusters))
        parts.append(np.hstack([[one.gamma, np.diag(one.chi)] for one in found.values()]))
        if fit.guarded:
            guards.append(_guard(fit, repeat, found, effect))
    estimates, (gamma, chi) = fit.combine(repeats), fit.typical(parts)
    if not fit.guarded:
        return Omegas(estimates, estimates, estimates, gamma, chi, np.zeros(len(chi), bool))
    unseen, slope, curvature, most = fit.typical([one for _, one in guards])
    one_by_one = Coefficients(estimates.value, estimates.se**2 + unseen, slope, curvature, most)
    under_null = fit.combine([one for one, _ in guards])
    return Omegas(estimates, one_by_one, under_null, gamma, chi, one_by_one.unbounded(Z_95))


def _guard(
    fit: Fit, repeat: Repeat, found: dict[int, Projection], effect: Effect
) -> tuple[Estimates, Floats]:
    """The covariance if every Omega is zero, and the rows that make up `Coefficients`."""
    clusters, cause = fit.cohort.clusters, fit.estimand.importance_causes[effect.c]
    scores, arms, sampling = repeat.scores, [CONTROL, effect.arm], fit.cohort.weights
    phi, cate = effect.of(fit, repeat.effect_scores), effect.of(fit, scores.cate)
    # The mean square of M / pi over a subject's assignments, with M as in their own arm.
    own_martingale = (
        scores.values[LOST].martingale[effect.h, cause, : len(fit.cohort.arms)].sum(axis=0)
    )
    correction = own_martingale**2 * repeat.weights.inverse[arms].sum(axis=0) / sampling
    lost = overall(fit, LOST, cause, [effect.h])
    event = max(lost.event_sizes(repeat, arm)[0].item() for arm in arms)
    under_null, unseen, columns = [], [], []
    for m, one in found.items():
        residual = phi - effect.regressed(scores, m)
        either_arm = correction + (cate - effect.regressed(scores, m)) ** 2
        unseen.append(
            unseen_covariance(one.weights, residual, either_arm, event, clusters, sampling)
        )
        under_null.append(one.weights * residual * len(residual))
        # An effect lies between minus and plus the horizon.
        most = fit.horizons[effect.h] * np.abs(one.weights).sum(axis=1)
        growth = variance_growth(one.weights, one.influence, clusters, sampling)
        columns.append(np.array([np.diag(unseen[-1]), *growth, most]))
    omega = np.concatenate([one.omega for one in found.values()])
    seen = Estimates.from_influence(omega, np.concatenate(under_null), clusters).covariance
    return Estimates(omega, seen + block_diag(*unseen)), np.hstack(columns)
