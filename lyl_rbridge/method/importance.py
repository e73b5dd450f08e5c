"""The best partially linear projection of the effect on one covariate (the paper's Lemma 2)."""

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
    gamma = weighted @ effect_residual / subjects
    chi = weighted @ covariate_residual.T / subjects
    omega = linalg.solve(chi, gamma)
    unexplained = effect_residual - omega @ covariate_residual
    weights: Floats = linalg.solve(chi, weighted)
    return Projection(omega, gamma, chi, weights * unexplained, weights / subjects)
