"""Which estimates of a group have enough events, and which risks would give a small count away.

A risk is a count divided by the group's size, however it is rounded for its precision. Two that
differ by a few events, such as those at two horizons, therefore cannot both be shown in full.
"""

import numpy as np

from ...cohort import Cohort
from ...core.types import Bools, Ints
from .rounding import rounded_count

Cause = str | None  # None is all causes together


def failed_by_arm(cohort: Cohort, cause: Cause, horizon: float, arm: str) -> list[Bools]:
    """Who has the event in this arm, and who in the control arm."""
    of_cause = (
        cohort.status > 0 if cause is None else cohort.status == cohort.causes.index(cause) + 1
    )
    failed = of_cause & (cohort.time <= horizon)
    return [failed & (cohort.treatment == one) for one in (cohort.arms.index(arm), 0)]


class Events:
    """Of one arm, or of a subgroup within it."""

    def __init__(self, cohort: Cohort, rows: Bools, horizons: list[float], fewest: int) -> None:
        self.time, self.status = cohort.time[rows], cohort.status[rows]
        self._causes, self._fewest = cohort.causes, fewest
        self._counts = {horizon: self._by_cause(horizon) for horizon in horizons}
        self._apart = {cause: self._horizons_apart(cause) for cause in (*self._causes, None)}
        self._in_full = {
            cause: [one for one in apart if self.has_survivors(one)]
            for cause, apart in self._apart.items()
        }
        self._in_full[None] = self._totals_in_full()

    @property
    def risk_step(self) -> float:
        """The risk that the fewest subjects make."""
        return self._fewest / (rounded_count(len(self.time), self._fewest) or self._fewest)

    def count(self, cause: Cause, time: float) -> int:
        counts = self._counts[time] if time in self._counts else self._by_cause(time)
        return int(counts.sum() if cause is None else counts[self._causes.index(cause)])

    def has_enough(self, cause: Cause, horizon: float) -> bool:
        return self.count(cause, horizon) >= self._fewest

    def has_competitors(self, cause: Cause, horizon: float) -> bool:
        return self.count(None, horizon) - self.count(cause, horizon) >= self._fewest

    def has_survivors(self, time: float) -> bool:
        return len(self.time) - self.count(None, time) >= self._fewest

    def is_apart(self, cause: Cause, horizon: float) -> bool:
        """Whether it has enough events, and enough more follow before the next such horizon."""
        return horizon in self._apart[cause]

    def is_in_full(self, cause: Cause, horizon: float, is_risk: bool) -> bool:
        return (self.is_risk_in_full if is_risk else self.is_time_in_full)(cause, horizon)

    def is_risk_in_full(self, cause: Cause, horizon: float) -> bool:
        return horizon in self._in_full[cause]

    def is_time_in_full(self, cause: Cause, horizon: float) -> bool:
        """The total time lost, less that of the causes shown, is the rare causes' own."""
        counts = self._counts[horizon]
        rare = counts[counts < self._fewest]
        return cause is not None or not rare.size or int(rare.sum()) >= self._fewest

    def _by_cause(self, time: float) -> Ints:
        return np.bincount(self.status[self.time <= time], minlength=len(self._causes) + 1)[1:]

    def _horizons_apart(self, cause: Cause) -> list[float]:
        kept, later = [], np.inf
        for horizon in sorted(self._counts, reverse=True):
            if self._fewest <= (count := self.count(cause, horizon)) <= later - self._fewest:
                kept.append(horizon)
                later = count
        return kept

    def _totals_in_full(self) -> list[float]:
        """The total, less the causes in full, gives the other causes' events up to a horizon, and
        between any two."""
        others = {
            horizon: np.array([horizon not in self._in_full[cause] for cause in self._causes])
            for horizon in self._counts
        }

        def are_enough(counts: Ints, are_other: Bools) -> bool:
            return not are_other.any() or int(counts[are_other].sum()) >= self._fewest

        kept: list[float] = []
        for horizon in self._in_full[None]:
            counts, own = self._counts[horizon], others[horizon]
            if are_enough(counts, own) and all(
                are_enough(self._counts[later] - counts, own | others[later]) for later in kept
            ):
                kept.append(horizon)
        return kept
