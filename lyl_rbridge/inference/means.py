"""Weighted means of per-subject values, and how much one more event would weigh in them."""

from dataclasses import dataclass, field

import numpy as np

from ..common.arrays import Bools, Floats
from ..maths.bounded import BoundedMeans, Difference
from ..maths.inference import Estimates, design_effect
from .fit import Causes, Fit, Repeat, ended_by, of_cause


@dataclass(frozen=True)
class Means:
    """Several means of one measure of one cause: the k-th is of the k-th group at the k-th time.

    `times` picks from the measure's. It may have one entry, or there may be one group, which then
    serves all. `members` has axes (imputation, group, subject).
    An `arm` may be any of the measure's regimes.
    """

    fit: Fit
    measure: str
    cause: Causes
    times: slice | list[int]
    members: Bools
    _known: dict[tuple[int, int | None], Estimates] = field(default_factory=dict, init=False)
    _guarded: dict[int, BoundedMeans] = field(default_factory=dict, init=False)

    @property
    def horizons(self) -> Floats:
        return np.array(self.fit.estimand.measures[self.measure].times)[self.times]

    def influence(
        self, repeat: Repeat, arm: int, reference: int | None = None
    ) -> tuple[Floats, Floats]:
        """Estimates and influence values for an arm, or for its difference from `reference`."""
        values, weights = repeat.scores.values[self.measure], repeat.weights

        def contrasted(part: Floats) -> Floats:
            own = of_cause(part[self.times, :, arm], self.cause)
            if reference is None:
                return own
            return own - of_cause(part[self.times, :, reference], self.cause)

        members = self.members[repeat.imputation]
        scale = members / np.mean(members * weights.share, axis=1, keepdims=True)
        share = scale * weights.share
        terms = share * contrasted(values.plug_in)
        terms += scale * weights.own * contrasted(values.martingale)
        means = terms.mean(axis=1)
        terms -= means[:, None] * share
        return means, terms

    def estimates(self, arm: int, reference: int | None = None) -> Estimates:
        if (arm, reference) not in self._known:
            found = self.fit.estimates(lambda repeat: self.influence(repeat, arm, reference))
            self._known[arm, reference] = found
        return self._known[arm, reference]

    def guarded_arm(self, arm: int) -> BoundedMeans:
        if arm not in self._guarded:
            self._guarded[arm] = self._guard(arm)
        return self._guarded[arm]

    def _guard(self, arm: int) -> BoundedMeans:
        estimates = self.estimates(arm)
        most = self.fit.estimand.measures[self.measure].payoff.most(self.horizons)
        sizes = [
            np.array(self.event_sizes(repeat, arm))
            * (
                self._design_effect(repeat, arm)
                / (self.members[repeat.imputation] @ repeat.weights.share)
            )
            for repeat in self.fit.repeats
        ]
        rise, fall = self.fit.typical(sizes)
        most = np.broadcast_to(most, estimates.value.shape)
        return BoundedMeans(estimates.value, estimates.se, most, rise, fall)

    def guarded_difference(self, arm: int, reference: int) -> Difference:
        difference = self.estimates(arm, reference)
        first, second = self.guarded_arm(arm), self.guarded_arm(reference)
        return Difference(first, second, difference.value, difference.se)

    def event_sizes(self, repeat: Repeat, arm: int) -> tuple[Floats, Floats]:
        """What an event typically adds to phi in this arm, and what the costliest one does.

        An arm's own few events say little, so the events of all arms are given this arm's weights.
        Each counts in proportion to its cost. A prior pseudo-event, at time 0, serves arms without
        events.
        """
        cohort, payoff = self.fit.cohort, self.fit.estimand.measures[self.measure].payoff
        tilt, members = repeat.weights.tilt, self.members[repeat.imputation]
        weight = tilt * repeat.weights.inverse[self.fit.estimand.arm_behind(arm, self.measure)]
        most = payoff.most(self.horizons)
        whole = most * (members @ weight) / (members @ tilt)
        events = np.flatnonzero(ended_by(cohort, self.cause))
        cost = members[:, events] * payoff.cost(cohort.time[events], self.horizons[:, None])
        cost /= self.fit.uncensored_until_exit[events]
        prior = self._design_effect(repeat, arm) * most * tilt.mean()
        return (cost**2 @ weight[events] + prior * whole) / (cost @ tilt[events] + prior), whole

    def _design_effect(self, repeat: Repeat, arm: int) -> Floats:
        """How many events come at once, as they do in clusters."""
        if self.fit.cohort.clusters is None:
            return np.ones(1)
        return design_effect(self.influence(repeat, arm)[1], self.fit.cohort.clusters)


def overall(fit: Fit, measure: str, cause: Causes, times: slice | list[int]) -> Means:
    everyone = np.broadcast_to(True, (len(fit.cohort.completed), 1, len(fit.cohort)))
    return Means(fit, measure, cause, times, everyone)
