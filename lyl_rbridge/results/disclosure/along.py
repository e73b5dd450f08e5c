"""Whether effects along a continuous covariate would single out a few people's events.

Its importance and its curve are weighted sums over people, as a subgroup's effect is.
"""

import numpy as np

from ...cohort import Cohort
from ...core.types import Bools, Floats
from ...method.extensions.splines import NaturalSpline, knots_for
from .events import Events, failed_by_arm
from .subgroups import Effect, Subgroups


class Along:
    def __init__(
        self, cohort: Cohort, subgroups: Subgroups, horizons: list[float], fewest: int
    ) -> None:
        self._cohort, self._subgroups = cohort, subgroups
        self._horizons, self._fewest = horizons, fewest

    def shows_curve(self, values: Floats, effect: Effect) -> bool:
        """The people nearest to each knot are protected as a subgroup is."""
        failed = failed_by_arm(self._cohort, None, effect.horizon, effect.arm)
        count = knots_for(min(int(own.sum()) for own in failed))
        knots = NaturalSpline.over(values[~np.isnan(values)], count).knots
        nearest = np.searchsorted((knots[1:] + knots[:-1]) / 2, values)
        near_knots = [(nearest == at) & ~np.isnan(values) for at in range(len(knots))]
        return (
            all(self._is_sound(people, effect) for people in near_knots)
            and self.has_events_beyond(len(knots) - 1, values, effect)
            and not self.spans_hidden_subgroup(values, effect)
        )

    def has_events_beyond(self, left_out: int, values: Floats, effect: Effect) -> bool:
        """With one more coefficient than that, a sum can leave out any so many values."""
        for failed in failed_by_arm(self._cohort, effect.cause, effect.horizon, effect.arm):
            counts = np.unique(values[failed & ~np.isnan(values)], return_counts=True)[1]
            if np.sort(counts)[::-1][left_out:].sum() < self._fewest:
                return False
        return True

    def spans_hidden_subgroup(self, values: Floats, effect: Effect) -> bool:
        """Whether a subgroup that is not shown in full is a band of these values."""
        for subgroup in self._subgroups.named.keys() - self._subgroups.in_full(effect):
            members = self._subgroups.members(subgroup)
            own = values[members & ~np.isnan(values)]
            if own.size and not np.any(~members & (values >= own.min()) & (values <= own.max())):
                return True
        return False

    def _is_sound(self, people: Bools, effect: Effect) -> bool:
        cohort, key = self._cohort, (effect.cause, effect.horizon)
        arms = [cohort.treatment == one for one in (cohort.arms.index(effect.arm), 0)]
        each = [Events(cohort, people & arm, self._horizons, self._fewest) for arm in arms]
        return all(events.is_apart(*key) and events.is_time_in_full(*key) for events in each)
