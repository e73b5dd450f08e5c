"""Dates and timestamps as numbers, and the one rule by which any two are compared."""

from __future__ import annotations

import datetime
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ...core.types import Bools, Floats, Ints

MILLISECONDS_IN_A_DAY = 86_400_000
# In days from 1970: the years that every version of pandas can put in a zone.
_WITH_ZONES = (-100_000, 100_000)


@dataclass(frozen=True)
class Moments:
    """Days from 1970 by the clock on the wall, and that clock's lead on UTC, NaN if unknown."""

    clock: Floats
    offset: Floats
    is_date: Bools  # rather than a timestamp
    zone: datetime.tzinfo | None = None

    @classmethod
    def of_column(
        cls, clock: Floats, offset: Floats, zone: datetime.tzinfo | None = None
    ) -> Moments:
        """Midnight stands for a whole day, but in a column that mostly has times of day."""
        has_time = clock > np.floor(clock)
        return cls(
            clock, offset, ~has_time & (2 * has_time.sum() <= np.sum(~np.isnan(clock))), zone
        )

    @classmethod
    def of_days(cls, days: Floats) -> Moments:
        return cls(days, np.full(len(days), np.nan), np.ones(len(days), bool))

    @property
    def as_dates(self) -> Moments:
        """So that `since` counts whole days."""
        return replace(self, is_date=np.ones(len(self.clock), bool))

    def rows(self, positions: Ints) -> Moments:
        """A position of -1 gives a missing moment."""
        own = self
        if len(positions) and positions.min() < 0:
            clock, offset = (np.append(one, np.nan) for one in (self.clock, self.offset))
            own = Moments(clock, offset, np.append(self.is_date, True))
        return Moments(
            own.clock[positions], own.offset[positions], own.is_date[positions], self.zone
        )

    @property
    def day(self) -> Floats:
        return np.floor(self.clock)

    @property
    def instant(self) -> Floats:
        """It puts the moments of one column in order."""
        return self.clock - np.nan_to_num(self.offset)

    def since(self, start: Moments) -> Floats:
        """In days, and in whole days where either is a date: 14:00 is not after its own day.

        Two timestamps are compared exactly. Where only one has a zone, both are taken to be in it.
        """
        by_day = self.is_date | start.is_date
        if np.isnan(self.offset).all() or np.isnan(start.offset).all():
            days = self.day - start.day
            if by_day.all():
                return days
        else:
            days = self._day_beside(start) - start._day_beside(self)
        exact = _to_the_millisecond(
            self.clock - start.clock - np.nan_to_num(self.offset - start.offset)
        )
        if self._are_whole_days_after(start, exact):
            return np.round(exact)
        return np.where(by_day, days, exact)

    def _day_beside(self, other: Moments) -> Floats:
        """Beside a date, a timestamp falls on its day in that date's zone."""
        moved = ~self.is_date & other.is_date & ~np.isnan(self.offset + other.offset)
        if not moved.any():
            return self.day
        offset = other.offset if other.zone is None else _offsets_in(other.zone, self.instant)
        return np.where(moved, np.floor(_to_the_millisecond(self.instant + offset)), self.day)

    def _are_whole_days_after(self, start: Moments, exact: Floats) -> bool:
        """Local midnights are whole days apart but for summer time, in whatever zone they are kept.

        Beside dates that know their zone, 23:00 in every row is a time of day.
        """
        known = ~np.isnan(exact)
        if np.isnan(self.offset + start.offset)[known].any():
            return False
        days = np.round(exact[known])
        hours = np.round(24 * np.abs(exact[known] - days), 6)
        if hours.all() and any(one.zone and one.is_date[known].all() for one in (self, start)):
            return False
        return bool(np.all((hours == 0) | ((hours == 1) & (days != 0))))


def _offsets_in(zone: datetime.tzinfo, instants: Floats) -> Floats:
    seconds = np.round(86_400 * np.clip(np.nan_to_num(instants), *_WITH_ZONES))
    utc = pd.DatetimeIndex(seconds.astype("datetime64[s]"))
    local = utc.tz_localize("UTC").tz_convert(zone).tz_localize(None)
    return ((local - utc) / pd.Timedelta(days=1)).to_numpy()


def _to_the_millisecond(days: Floats) -> Floats:
    """So that equal spans tie exactly."""
    return np.round(days * MILLISECONDS_IN_A_DAY) / MILLISECONDS_IN_A_DAY
