"""Weighted sums of one effect's scores: the coefficients of any regression on them."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..core.types import Floats
from ..method.estimand import LOST
from ..method.estimates import Estimates
from ..method.one_step import score
from .leverage import unseen_covariance
from .means import overall
from .scored import CONTROL, Causes, Repeat, ScoredCohort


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
