"""Weighted sums of one effect's scores: the coefficients of any regression on them."""

from dataclasses import dataclass
from functools import cached_property

from ..common.arrays import Floats
from ..maths.inference import Estimates
from ..maths.leverage import unseen_covariance
from ..scores.estimand import LOST
from .fit import CONTROL, Fit, Repeat, of_cause
from .means import overall


@dataclass(frozen=True)
class EffectScores:
    """Of a treated arm on the time lost to a cause, which is a position in the fit's `causes`."""

    fit: Fit
    repeat: Repeat
    h: int
    cause: int
    arm: int

    @property
    def tilt(self) -> Floats:
        return self.repeat.weights.tilt

    def residuals(self, fitted: Floats | float) -> Floats:
        """For everyone these are phi - `fitted`. Times `tilt`, they serve any population."""
        weights, martingale = self.repeat.weights, self._martingales
        correction = weights.own * (martingale[self.arm] - martingale[CONTROL])
        return (weights.share * (self._cate - fitted) + correction) / self.tilt

    def estimates(self, value: Floats, weights: Floats, fitted: Floats | float) -> Estimates:
        """With the sandwich covariance of `weights` @ residuals, and a guard against few events."""
        residuals, clusters = self.residuals(fitted), self.fit.cohort.clusters
        seen = Estimates.from_influence(value, weights * residuals * len(residuals), clusters)
        if not self.fit.guarded:
            return seen
        arms, own = [CONTROL, self.arm], self._martingales.sum(axis=0)
        either_arm = own**2 * self.repeat.weights.inverse[arms].sum(axis=0) / self.tilt
        either_arm += (self._cate - fitted) ** 2
        lost = overall(self.fit, LOST, self.cause, [self.h])
        event = max(lost.event_sizes(self.repeat, arm)[0].item() for arm in arms)
        unseen = unseen_covariance(weights, residuals, either_arm, event, clusters, self.tilt)
        return Estimates(value, seen.covariance + unseen)

    @cached_property
    def _cate(self) -> Floats:
        return of_cause(self.repeat.scores.cate, self.cause)[self.h, self.arm - 1]

    @cached_property
    def _martingales(self) -> Floats:
        """With axes (arm, subject)."""
        of_regimes = of_cause(self.repeat.scores.values[LOST].martingale[[self.h]], self.cause)[0]
        return of_regimes[: len(self.fit.cohort.arms)]
