"""Omega for every identified covariate, for one cause and horizon, with its tests."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import block_diag

from ..arrays import Bools, Floats
from ..fitting.scores import Scores
from ..maths.inference import Z_95, Estimates, Tests, combine_repeats
from ..maths.leverage import Coefficients, unseen_covariance, variance_growth
from ..maths.projection import Projection, project
from .fit import Fit
from .guards import Means, correction_in_either_arm, everyone


@dataclass(frozen=True)
class Omegas:
    """Each array has an entry for every contrast of the modifiers, in order."""

    estimates: Estimates
    one_by_one: Tests
    for_joint_tests: Estimates
    gamma: Floats
    chi: Floats
    is_unbounded: Bools


def covariate_residuals(fit: Fit, scores: Scores, m: int) -> Floats:
    start = sum(len(one.contrasts) for one in fit.modifiers[:m])
    return scores.covariate_residual[start : start + len(fit.modifiers[m].contrasts)]


def estimate_omegas(fit: Fit, identified: list[int], h: int, c: int) -> Omegas:
    """`identified` are positions in the fit's modifiers, and `c` in its causes with importance."""
    repeats, parts, guards = [], [], []
    for scores in fit.repeats:
        control, treated = scores.phi[h, fit.importance_causes[c]]
        found = {
            m: project(
                treated - control - scores.cate_fit[h, c, m], covariate_residuals(fit, scores, m)
            )
            for m in identified
        }
        omega = np.concatenate([one.omega for one in found.values()])
        influence = np.concatenate([one.influence for one in found.values()])
        repeats.append(Estimates.from_influence(omega, influence, fit.cohort.clusters))
        parts.append(np.hstack([[one.gamma, np.diag(one.chi)] for one in found.values()]))
        if fit.guarded:
            guards.append(_guard(fit, scores, found, h, c))
    estimates, (gamma, chi) = combine_repeats(repeats), np.median(parts, axis=0)
    if not fit.guarded:
        return Omegas(estimates, estimates, estimates, gamma, chi, np.zeros(len(chi), bool))
    unseen, slope, curvature, most = np.median([one for _, one in guards], axis=0)
    one_by_one = Coefficients(estimates.value, estimates.se**2 + unseen, slope, curvature, most)
    under_null = combine_repeats([one for one, _ in guards])
    return Omegas(estimates, one_by_one, under_null, gamma, chi, one_by_one.unbounded(Z_95))


def _guard(
    fit: Fit, scores: Scores, found: dict[int, Projection], h: int, c: int
) -> tuple[Estimates, Floats]:
    """The covariance if every Omega is zero, and the rows that make up `Coefficients`."""
    clusters, cause = fit.cohort.clusters, fit.importance_causes[c]
    effect = scores.phi[h, cause, 1] - scores.phi[h, cause, 0]
    cate = scores.plug_in[h, cause, 1] - scores.plug_in[h, cause, 0]
    correction = correction_in_either_arm(fit, scores, h, cause)
    lost = Means(fit, cause, [h], everyone(fit))
    event = max(lost.event_sizes(scores, arm)[0].item() for arm in (0, 1))
    under_null, unseen, columns = [], [], []
    for m, one in found.items():
        residual = effect - scores.cate_fit[h, c, m]
        either_arm = correction + (cate - scores.cate_fit[h, c, m]) ** 2
        unseen.append(unseen_covariance(one.weights, residual, either_arm, event, clusters))
        under_null.append(one.weights * residual * len(residual))
        # An effect lies between minus and plus the horizon.
        most = fit.horizons[h] * np.abs(one.weights).sum(axis=1)
        growth = variance_growth(one.weights, one.influence, clusters)
        columns.append(np.array([np.diag(unseen[-1]), *growth, most]))
    omega = np.concatenate([one.omega for one in found.values()])
    seen = Estimates.from_influence(omega, np.concatenate(under_null), clusters).covariance
    return Estimates(omega, seen + block_diag(*unseen)), np.hstack(columns)
