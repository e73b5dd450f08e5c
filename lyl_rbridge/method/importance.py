"""Lemma 2 (section 4.2): the best partially linear projection of the effect on one covariate."""

from dataclasses import dataclass

from numpy import linalg

from ..core.types import Floats


@dataclass(frozen=True)
class Projection:
    omega: Floats
    gamma: Floats
    chi: Floats
    influence: Floats
    weights: Floats  # q, for which Omega = q @ effect_residual


def project(
    effect_residual: Floats, covariate_residual: Floats, sampling: Floats | float = 1.0
) -> Projection:
    """Omega = chi^-1 Gamma, from phi - E(tau | X_-l) and X_l - E(X_l | X_-l).

    `covariate_residual` has one row for a number, and one per level but the reference for a
    factor, for which chi is a matrix. Any `sampling` weights have mean 1.
    """
    subjects, weighted = len(effect_residual), sampling * covariate_residual
    gamma = weighted @ effect_residual / subjects  # the mean of equation (7)
    chi = weighted @ covariate_residual.T / subjects  # the mean of equation (8)
    omega = linalg.solve(chi, gamma)
    unexplained = effect_residual - omega @ covariate_residual
    weights: Floats = linalg.solve(chi, weighted)
    influence = weights * unexplained  # equation (6), with (4) and (5) put in
    return Projection(omega, gamma, chi, influence, weights / subjects)
