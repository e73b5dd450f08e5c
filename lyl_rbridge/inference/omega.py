"""Omega for every identified covariate, for one effect, with its tests."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import block_diag

from ..core.types import Bools, Floats, Ints
from ..method.estimates import Estimates, Tests
from ..method.importance import Projection, project
from ..method.scores import Scores
from .effect_scores import EffectScores
from .leverage import Coefficients, unseen_covariance, unseen_joint_covariance, variance_growth
from .scored import Repeat, ScoredCohort

DOMINANT_LEVERAGE = 0.1  # a row's share of some covariate's chi


@dataclass(frozen=True)
class Omegas:
    """Each array has an entry for every term of the modifiers, in order."""

    estimates: Estimates
    one_by_one: Tests
    within_modifiers: Estimates  # for the joint test of one modifier's terms
    across_modifiers: Estimates  # for the global test, and the adjustment for testing them all
    gamma: Floats
    chi: Floats
    is_unbounded: Bools


@dataclass(frozen=True)
class Effect:
    """The effect whose modifiers are ranked: of a treated arm on a cause, within a horizon."""

    h: int
    c: int  # the position among the causes with importance
    arm: int

    def of(self, scored: ScoredCohort, values: Floats) -> Floats:
        """From the axes of `Scores.cate`."""
        return values[self.h, scored.estimand.importance_causes[self.c], self.arm - 1]

    def regressed(self, scores: Scores, m: int) -> Floats:
        return scores.cate_fit[self.h, self.c, self.arm - 1, m]


def covariate_residuals(scored: ScoredCohort, scores: Scores, m: int) -> Floats:
    modifiers = scored.estimand.modifiers
    start = sum(len(one.terms) for one in modifiers[:m])
    return scores.covariate_residual[start : start + len(modifiers[m].terms)]


def estimate_omegas(scored: ScoredCohort, identified: list[int], effect: Effect) -> Omegas:
    """`identified` are positions in the fit's modifiers."""
    repeats, parts, guards = [], [], []
    for repeat in scored.repeats:
        phi, scores = effect.of(scored, repeat.effect_scores), repeat.scores
        found = {
            m: project(
                phi - effect.regressed(scores, m),
                covariate_residuals(scored, scores, m),
                scored.cohort.weights,
            )
            for m in identified
        }
        omega = np.concatenate([one.omega for one in found.values()])
        influence = np.concatenate([one.influence for one in found.values()])
        on_outcomes = _stacked_weights(found) * repeat.on_outcomes(effect.arm)
        repeats.append(scored.slopes(omega, influence, on_outcomes))
        parts.append(np.hstack([[one.gamma, np.diag(one.chi)] for one in found.values()]))
        if scored.guarded:
            guards.append(_guard(scored, repeat, found, effect, repeats[-1]))
    estimates, (gamma, chi) = scored.combine(repeats), scored.typical(parts)
    if not scored.guarded:
        bounded = np.zeros(len(chi), bool)
        return Omegas(estimates, estimates, estimates, estimates, gamma, chi, bounded)
    within, across, columns = zip(*guards, strict=True)
    unseen, slope, curvature, most = scored.typical(columns)
    one_by_one = Coefficients(estimates.value, estimates.se**2 + unseen, slope, curvature, most)
    is_unbounded = one_by_one.unbounded(estimates.deviate(scored.z))
    joint = scored.combine(within), scored.combine(across)
    return Omegas(estimates, one_by_one, *joint, gamma, chi, is_unbounded)


def _stacked_weights(found: dict[int, Projection]) -> Floats:
    return np.concatenate([one.weights for one in found.values()])


def _guard(
    scored: ScoredCohort,
    repeat: Repeat,
    found: dict[int, Projection],
    effect: Effect,
    seen: Estimates,
) -> tuple[Estimates, Estimates, Floats]:
    """The covariances within and across modifiers, and the rows that make up `Coefficients`."""
    clusters, sampling = scored.cohort.clusters, scored.cohort.weights
    cause = scored.estimand.importance_causes[effect.c]
    scores = EffectScores(scored, repeat, effect.h, cause, effect.arm)
    phi = effect.of(scored, repeat.effect_scores)

    def rest(fitted: Floats) -> tuple[Floats, Floats, float, Ints | None, Floats]:
        return phi - fitted, scores.either_arm(fitted), scores.event, clusters, sampling

    fitted = {m: effect.regressed(repeat.scores, m) for m in found}
    unseen = [unseen_covariance(one.weights, *rest(fitted[m])) for m, one in found.items()]
    weights = _stacked_weights(found)
    influence = np.concatenate([one.influence for one in found.values()])
    slope, curvature = variance_growth(weights, influence, sampling)
    under_null = across = seen.covariance
    if clusters is None:
        # Tests take the residuals that Omegas of zero would leave.
        terms = np.concatenate([one.weights * (phi - fitted[m]) for m, one in found.items()])
        under_null = terms @ terms.T
        # Across modifiers those would undo the correlation, so only dominant rows take them.
        dominance = np.max(weights**2 / np.sum(weights**2, axis=1, keepdims=True), axis=0)
        share = np.minimum(dominance / DOMINANT_LEVERAGE, 1)
        terms = share * terms + (1 - share) * influence / len(phi)
        across = terms @ terms.T
    else:
        slope = np.zeros_like(slope)  # the jackknife has undone each cluster's own pull
    # An effect lies between minus and plus the horizon.
    most = scored.horizons[effect.h] * np.abs(weights).sum(axis=1)
    added = block_diag(*unseen)
    within = replace(seen, covariance=under_null + added)
    columns = np.array([np.diag(added), slope, curvature, most])
    if len(found) == 1:
        return within, within, columns
    together = unseen_joint_covariance(weights, *rest(np.mean(list(fitted.values()), axis=0)))
    return within, replace(seen, covariance=across + together), columns
