"""Dates and timestamps as numbers, and how the two kinds are compared."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..common.arrays import Bools, Floats, Ints

MILLISECONDS_IN_A_DAY = 86_400_000


@dataclass(frozen=True)
class Moments:
    """Days from 1970 by the clock on the wall, and that clock's lead on UTC, NaN if unknown."""

    clock: Floats
    offset: Floats

    def rows(self, kept: Ints) -> Moments:
        return Moments(self.clock[kept], self.offset[kept])

    @property
    def is_date(self) -> Bools:
        """Midnight stands for a whole day, but in a column that mostly has times of day."""
        has_time = self.clock > np.floor(self.clock)
        return ~has_time & (2 * has_time.sum() <= np.sum(~np.isnan(self.clock)))

    def since(self, start: Moments) -> Floats:
        """Where only one has a zone, both are taken to be in it."""
        return to_the_millisecond(
            self.clock - start.clock - np.nan_to_num(self.offset - start.offset)
        )

    def compared_with(self, other: Moments, by_day: Bools | None = None) -> Floats:
        """As `since`, but in whole days where either is a date. So 14:00 is not after its day."""
        by_day = self.is_date | other.is_date if by_day is None else by_day
        days = np.floor(self.clock) - np.floor(other.clock)
        return days if by_day.all() else np.where(by_day, days, self.since(other))


def to_the_millisecond(days: Floats) -> Floats:
    """So that equal spans tie exactly."""
    return np.round(days * MILLISECONDS_IN_A_DAY) / MILLISECONDS_IN_A_DAY
