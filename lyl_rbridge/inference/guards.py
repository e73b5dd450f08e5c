"""What the guarded intervals need to know of a fit: how much one more event would weigh."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Bools, Floats
from ..fitting.scores import Scores
from ..maths.bounded import BoundedMeans, Difference
from ..maths.inference import Estimates, design_effect
from .fit import Fit, of_cause


@dataclass(frozen=True)
class Means:
    """Several means of the time lost to one cause: the k-th is of `members[k]` at `horizons[k]`.

    `horizons` are positions. Either array may have one entry, which then serves all.
    """

    fit: Fit
    cause: int
    horizons: list[int]
    members: Bools

    def influence(self, scores: Scores, contrast: list[int]) -> tuple[Floats, Floats]:
        """Estimates and influence values. `contrast` weighs the control and the treated arm."""
        control, treated = of_cause(scores.phi[self.horizons], self.cause).transpose(1, 0, 2)
        values = contrast[0] * control + contrast[1] * treated
        weights = self.members / self.members.mean(axis=1, keepdims=True)
        means = np.mean(weights * values, axis=1)
        return means, weights * (values - means[:, None])

    def estimates(self, contrast: list[int]) -> Estimates:
        return self.fit.estimates(lambda scores: self.influence(scores, contrast))

    def guarded_arm(self, arm: int) -> BoundedMeans:
        estimates = self.estimates([1 - arm, arm])
        most = np.broadcast_to(np.array(self.fit.horizons)[self.horizons], estimates.value.shape)
        sizes = [
            self._together(scores, arm) * np.array(self.event_sizes(scores, arm))
            for scores in self.fit.repeats
        ]
        rise, fall = np.median(sizes, axis=0) / self.members.sum(axis=1)
        return BoundedMeans(estimates.value, estimates.se, most, rise, fall)

    def guarded_difference(self) -> Difference:
        difference = self.estimates([-1, 1])
        return Difference(self.guarded_arm(1), self.guarded_arm(0), difference.value, difference.se)

    def event_sizes(self, scores: Scores, arm: int) -> tuple[Floats, Floats]:
        """What an event typically adds to phi in this arm, and what losing the whole horizon does.

        An arm's own few events say little, so the events of both arms are given this arm's weights.
        Each counts in proportion to its loss. One more, at time 0, speaks when there are none.
        """
        fit, cohort = self.fit, self.fit.cohort
        horizon = np.array(fit.horizons)[self.horizons]
        weight = 1 / fit.bounded(scores.propensity[1] if arm == 1 else 1 - scores.propensity[1])
        whole = horizon * (self.members @ weight) / self.members.sum(axis=1)
        is_total = self.cause == len(cohort.causes)
        events = np.flatnonzero(cohort.status > 0 if is_total else cohort.status == self.cause + 1)
        lost = self.members[:, events] * np.maximum(horizon[:, None] - cohort.time[events], 0)
        lost = lost / fit.bounded(fit.uncensored_until_exit[events])
        prior = self._together(scores, arm) * horizon
        return (lost**2 @ weight[events] + prior * whole) / (lost.sum(axis=1) + prior), whole

    def _together(self, scores: Scores, arm: int) -> Floats:
        """How many events come at once, as they do in clusters."""
        if self.fit.cohort.clusters is None:
            return np.ones(1)
        return design_effect(self.influence(scores, [1 - arm, arm])[1], self.fit.cohort.clusters)


def everyone(fit: Fit) -> Bools:
    return np.ones((1, len(fit.cohort)), dtype=bool)


def correction_in_either_arm(fit: Fit, scores: Scores, h: int, cause: int) -> Floats:
    """The mean square of M / pi over a subject's two assignments, with M as in their own arm."""
    treated, control = fit.bounded(scores.propensity[1]), fit.bounded(1 - scores.propensity[1])
    correction = np.sum(scores.phi[h, cause] - scores.plug_in[h, cause], axis=0)
    martingale = correction * np.where(fit.cohort.treatment == 1, treated, control)
    return martingale**2 * (1 / treated + 1 / control)
