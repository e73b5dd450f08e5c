"""Treatment strategies: what people are taken to do after time zero, and who departs from it."""

from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np

from ..core.types import Bools, Floats, Ints
from ..features import Features

# Beside the statuses, how a row may end. One that reaches the horizon goes on.
GOES_ON, STOPS = -1, -2


@dataclass(frozen=True)
class PersonPeriods:
    """A person's row ends at each of `cuts`, and whenever they have a record. Rows are in order of
    person, and then of time.

    What happens at one time is taken in this order: an event, censoring, a record, a stop. So
    whoever stops on the day of a record has a last row, of no length, with that record's values.
    """

    cuts: Floats  # from zero to the horizon
    person: Ints
    period: Ints
    start: Floats
    exit: Floats
    ending: Ints
    last_record: Floats  # the time of the person's latest record of anything, or else zero
    varying: Features
    ages: dict[str, Floats]  # of a covariate's last measurement at `start`; NaN if it has none

    def __len__(self) -> int:
        return len(self.person)

    @property
    def horizon(self) -> float:
        return float(self.cuts[-1])

    @cached_property
    def is_first(self) -> Bools:
        return np.diff(self.person, prepend=-1) > 0

    @cached_property
    def has_next(self) -> Bools:
        return np.append(~self.is_first[1:], False)

    @cached_property
    def opens_period(self) -> Bools:
        return self.is_first | (np.diff(self.period, prepend=-1) != 0)

    @cached_property
    def by_period(self) -> list[Ints]:
        counts = np.bincount(self.period, minlength=len(self.cuts) - 1)
        return np.split(np.argsort(self.period, kind="stable"), np.cumsum(counts)[:-1])

    @cached_property
    def on_treatment(self) -> list[Ints]:
        """At each cut, the row of everyone who is followed and has not stopped by then."""
        stays = self.opens_period & ~((self.ending == STOPS) & (self.exit == self.start))
        at_the_end = (self.exit == self.horizon) & ~self.has_next
        return [*(rows[stays[rows]] for rows in self.by_period), np.flatnonzero(at_the_end)]


@dataclass(frozen=True)
class Assigned:
    """Start the arm's treatment, whatever happens later: the intention-to-treat effect."""

    follow_up_name: ClassVar[str] = "follow-up"
    # Hazard ratios and the bound on hidden confounding allow for no choice after time zero.
    is_decided_at_time_zero: ClassVar[bool] = True
    interval: ClassVar[None] = None

    def censored(self, time: Floats, status: Ints) -> tuple[Floats, Ints]:
        return time, status


@dataclass(frozen=True)
class Sustained:
    """Start the arm's treatment and stay on it: the per-protocol effect."""

    stop: Floats  # infinite for whoever does not stop while followed and before the horizon
    periods: PersonPeriods

    follow_up_name: ClassVar[str] = "follow-up on treatment"
    is_decided_at_time_zero: ClassVar[bool] = False

    @property
    def interval(self) -> float:
        return float(self.periods.cuts[1])

    def censored(self, time: Floats, status: Ints) -> tuple[Floats, Ints]:
        """A stop is censoring at its own time."""
        return np.minimum(time, self.stop), np.where(np.isfinite(self.stop), 0, status)


Strategy = Assigned | Sustained
