"""Which effects in subgroups, and along a covariate, may be shown together.

The whole cohort less the subgroups shown gives the rest, and so does one subgroup less another that
it nearly equals. Where those people have few events, a sound subgroup is rounded to cover them.

Its importance and its curve are weighted sums over people, as a subgroup's effect is.
"""

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from ...cohort import Cohort
from ...core.document import Row
from ...core.types import Bools, Floats, Ints
from ...method.extensions.splines import NaturalSpline, knots_for
from .events import Cause, Events, failed_by_arm

Subgroup = tuple[str, str]  # the column, and its level


class Effect(NamedTuple):
    cause: Cause
    horizon: float
    arm: str
    is_risk: bool = False
    is_part: bool = False

    @classmethod
    def of(cls, row: Row, is_risk: bool = False) -> "Effect":
        return cls(row["cause"], row["horizon"], row["arm"], is_risk, "part" in row)


class Subgroups:
    """A stratum holds the people who share all their subgroups. Sets are masks over strata."""

    def __init__(self, cohort: Cohort, horizons: list[float], fewest: int) -> None:
        self._cohort, self._horizons, self._fewest = cohort, horizons, fewest
        codes = np.column_stack(
            [np.zeros(len(cohort)), *(one.codes for one in cohort.groups.values())]
        )
        strata, stratum = np.unique(codes, axis=0, return_inverse=True)
        self._stratum = stratum.ravel()
        sizes = np.bincount(self._stratum)
        every = {
            (by, level): column == code
            for (by, groups), column in zip(cohort.groups.items(), strata.T[1:], strict=True)
            for code, level in enumerate(groups.levels)
        }
        largest_first = sorted(every, key=lambda one: -sizes[every[one]].sum())
        self.named = {one: every[one] for one in largest_first if sizes[every[one]].sum() >= fewest}
        self._events_of, self.in_full = cache(self._events), cache(self._in_full)

    def members(self, subgroup: Subgroup) -> Bools:
        return self.named[subgroup][self._stratum]

    def events(self, subgroup: Subgroup, arm: str) -> Events:
        return self._events_of(self.named[subgroup].tobytes(), arm)

    def covers(self, effect: Effect) -> set[Subgroup]:
        """Those that are rounded only for the sake of others."""
        sound = {one for one, strata in self.named.items() if self._is_sound(strata, effect)}
        return sound - self.in_full(effect)

    def _in_full(self, effect: Effect) -> set[Subgroup]:
        kept: list[Subgroup] = []
        barred, counts = self._barred(effect), self._counts(effect)
        for subgroup, strata in self.named.items():
            others = [self.named[one] for one in kept if one[0] != subgroup[0]]
            rest = ~np.any([strata, *(self.named[one] for one in kept if one[0] == subgroup[0])], 0)
            # Two subgroups' difference rests on the first, and their sum's remainder on the second.
            between = [side for other in others for side in (strata != other, strata == other)]
            if (
                subgroup not in barred
                and all(self._is_sound(some, effect) for some in (strata, rest) if some.any())
                and all((counts @ some).min() >= self._fewest for some in between if some.any())
            ):
                kept.append(subgroup)
        return set(kept)

    def _barred(self, effect: Effect) -> set[Subgroup]:
        """An effect's parts add up to it, and the causes to their total."""
        if effect.is_part:
            return self.covers(effect._replace(is_part=False))
        causes: Sequence[Cause] = self._cohort.causes if effect.cause is None else []
        return {one for cause in causes for one in self.covers(effect._replace(cause=cause))}

    def _is_sound(self, strata: Bools, effect: Effect) -> bool:
        key, arms = (effect.cause, effect.horizon), (effect.arm, self._cohort.arms[0])
        return all(
            events.is_apart(*key)
            and events.is_in_full(*key, effect.is_risk)
            and (not effect.is_part or events.has_competitors(*key))
            for events in (self._events_of(strata.tobytes(), arm) for arm in arms)
        )

    def _counts(self, effect: Effect) -> Ints:
        """Of events, with axes (arm, stratum)."""
        size = self._stratum.max() + 1
        failed = failed_by_arm(self._cohort, effect.cause, effect.horizon, effect.arm)
        return np.array([np.bincount(self._stratum[own], minlength=size) for own in failed])

    def _events(self, strata: bytes, arm: str) -> Events:
        rows = np.frombuffer(strata, bool)[self._stratum]
        rows &= self._cohort.treatment == self._cohort.arms.index(arm)
        return Events(self._cohort, rows, self._horizons, self._fewest)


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
