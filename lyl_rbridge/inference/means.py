"""Weighted means of per-subject values, and how much one more event would weigh in them."""

from dataclasses import dataclass, field

import numpy as np

from ..core.types import Bools, Floats, Ints
from ..method.estimates import Estimates, design_effect
from ..method.one_step import influence, one_step
from .bounded import BoundedMeans, Difference, possible
from .clusters import ClusterLeverage, satterthwaite_df
from .scored import Causes, Repeat, ScoredCohort, ended_by, of_cause

# A one-step estimate that lies so many standard errors beyond what is possible has failed. So has
# one that lies so many whole ranges beyond it, where a single huge weight inflates the error too.
FAILED_AT_Z, FAILED_AT_RANGES = 4.0, 3.0


@dataclass(frozen=True)
class Means:
    """Several means of one measure of one cause: the k-th is of the k-th group at the k-th time.

    `times` picks from the measure's. It may have one entry, or there may be one group, which then
    serves all. `members` has axes (imputation, group, subject).
    An `arm` may be any of the measure's regimes.
    """

    scored: ScoredCohort
    measure: str
    cause: Causes
    times: slice | list[int]
    members: Bools
    _known: dict[tuple[int, int | None], Estimates] = field(default_factory=dict, init=False)
    _one_step: dict[tuple[int, int], Floats] = field(default_factory=dict, init=False)
    _guarded: dict[int, BoundedMeans] = field(default_factory=dict, init=False)

    @property
    def horizons(self) -> Floats:
        return np.array(self.scored.estimand.measures[self.measure].times)[self.times]

    @property
    def most(self) -> Floats:
        return self.scored.estimand.measures[self.measure].payoff.most(self.horizons)

    def influence(
        self, repeat: Repeat, arm: int, reference: int | None = None
    ) -> tuple[Floats, Floats]:
        """Estimates and influence values for an arm, or for its difference from `reference`."""
        means, terms = self.value(repeat, arm), self._terms(repeat, arm)
        if reference is not None:
            means = means - self.value(repeat, reference)
            terms -= self._terms(repeat, reference)
        return means, terms

    def value(self, repeat: Repeat, arm: int) -> Floats:
        """The one-step estimates. Where guarded, they are first made possible."""
        by_cause = self._by_cause(repeat, arm)
        if not self.scored.guarded:
            return of_cause(by_cause, self.cause)
        if self.scored.estimand.causes_add_up(arm, self.measure):
            by_cause = possible(by_cause, self.most)
        return np.clip(of_cause(by_cause, self.cause), 0, self.most)

    def one_step(self, arm: int, reference: int | None = None) -> Floats:
        """The estimates as they were before they were made possible."""
        each = [self.raw(repeat, arm) for repeat in self.scored.repeats]
        if reference is not None:
            each = [
                own - self.raw(one, reference)
                for own, one in zip(each, self.scored.repeats, strict=True)
            ]
        return self.scored.typical(each)

    def raw(self, repeat: Repeat, arm: int) -> Floats:
        return of_cause(self._by_cause(repeat, arm), self.cause)

    def has_failed(self, arm: int) -> Bools:
        """Whether each lies further beyond what is possible than chance, or an event, explains."""
        raw = self.one_step(arm)
        excess = np.maximum(-raw, raw - self.most)
        if not self.scored.guarded or np.all(excess <= 0):
            return np.zeros(len(raw), bool)
        guard = self.guarded_arm(arm)
        noise = np.hypot(guard.se, np.where(raw < 0, guard.rise, guard.fall))
        by_chance = self.estimates(arm).deviate(FAILED_AT_Z) * noise
        return excess > np.minimum(by_chance, FAILED_AT_RANGES * self.most)

    def estimates(self, arm: int, reference: int | None = None) -> Estimates:
        if (arm, reference) not in self._known:
            self._known[arm, reference] = self.scored.estimates(
                lambda repeat: self.influence(repeat, arm, reference),
                lambda repeat: self.cluster_df(repeat, arm, reference),
            )
        return self._known[arm, reference]

    def cluster_df(self, repeat: Repeat, *arms: int | None) -> Floats | None:
        if (clusters := self.scored.jackknifed_clusters) is None:
            return None
        behind = {self._behind(arm) for arm in arms if arm is not None}
        df = satterthwaite_df([self._leverage(repeat, arm, clusters) for arm in behind])
        return np.broadcast_to(df, max(len(df), len(self.horizons)))

    def _behind(self, arm: int) -> int:
        return self.scored.estimand.arm_behind(arm, self.measure)

    def _leverage(self, repeat: Repeat, arm: int, clusters: Ints) -> ClusterLeverage:
        in_arm = self.members[repeat.imputation] & (repeat.arms == arm)
        return ClusterLeverage.of_means(in_arm * repeat.weights.own, clusters)

    def _parts(self, repeat: Repeat, arm: int) -> tuple[Floats, Floats]:
        """R_0 and M, with axes (time, cause, subject)."""
        values = repeat.scores.values[self.measure]
        return values.plug_in[self.times, :, arm], values.martingale[self.times, :, arm]

    def _by_cause(self, repeat: Repeat, arm: int) -> Floats:
        """The one-step estimates, with axes (mean, cause)."""
        if (id(repeat), arm) not in self._one_step:
            members = self.members[repeat.imputation]
            means = one_step(*self._parts(repeat, arm), repeat.weights, members)
            self._one_step[id(repeat), arm] = means.swapaxes(1, 2).reshape(-1, means.shape[1])
        return self._one_step[id(repeat), arm]

    def _terms(self, repeat: Repeat, arm: int) -> Floats:
        members, weights = self.members[repeat.imputation], repeat.weights
        plug_in, martingale = (of_cause(part, self.cause) for part in self._parts(repeat, arm))
        centred: Floats = plug_in - self.raw(repeat, arm)[:, None]
        if (clusters := self.scored.jackknifed_clusters) is not None:
            of_arm = everyone = ClusterLeverage.of_means(members * weights.share, clusters)
            # Cross-fitted residuals already leave their own cluster out of the arm's models.
            if not self.scored.is_cross_fitted:
                of_arm = self._leverage(repeat, self._behind(arm), clusters)
            centred, martingale = everyone.jackknifed(centred), of_arm.jackknifed(martingale)
        return influence(centred, martingale, weights, members)

    def guarded_arm(self, arm: int) -> BoundedMeans:
        if arm not in self._guarded:
            self._guarded[arm] = self._guard(arm)
        return self._guarded[arm]

    def _guard(self, arm: int) -> BoundedMeans:
        estimates = self.estimates(arm)
        sizes = [
            np.array(self.event_sizes(repeat, arm))
            * (
                self._design_effect(repeat, arm)
                / (self.members[repeat.imputation] @ repeat.weights.share)
            )
            for repeat in self.scored.repeats
        ]
        rise, fall = self.scored.typical(sizes)
        most = np.broadcast_to(self.most, estimates.value.shape)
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
        cohort, payoff = self.scored.cohort, self.scored.estimand.measures[self.measure].payoff
        tilt, members = repeat.weights.tilt, self.members[repeat.imputation]
        weight = tilt * repeat.weights.inverse[self._behind(arm)]
        whole = self.most * (members @ weight) / (members @ tilt)
        events = np.flatnonzero(ended_by(cohort, self.cause))
        cost = members[:, events] * payoff.cost(cohort.time[events], self.horizons[:, None])
        cost /= self.scored.uncensored_until_exit[events]
        prior = self._design_effect(repeat, arm) * self.most * tilt.mean()
        return (cost**2 @ weight[events] + prior * whole) / (cost @ tilt[events] + prior), whole

    def _design_effect(self, repeat: Repeat, arm: int) -> Floats:
        """How many events come at once, as they do in clusters."""
        if self.scored.cohort.clusters is None:
            return np.ones(1)
        return design_effect(self._terms(repeat, arm), self.scored.cohort.clusters)


def overall(scored: ScoredCohort, measure: str, cause: Causes, times: slice | list[int]) -> Means:
    everyone = np.broadcast_to(True, (len(scored.cohort.completed), 1, len(scored.cohort)))
    return Means(scored, measure, cause, times, everyone)
