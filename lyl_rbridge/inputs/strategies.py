"""Treatment strategies: what people are taken to do after time zero, and who departs from it."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from ..common.arrays import Floats, Ints
from .person_periods import PersonPeriods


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
