"""Follow-up on the protocol, cut into stretches: a row for each that a person starts."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..common.arrays import Bools, Floats, Ints
from ..features import Features


@dataclass(frozen=True)
class Stretches:
    """Rows are in order of their stretch, which runs from after one of `cuts` up to the next.

    A stop takes effect at the next cut. That stretch's row is the person's last, and they do not
    `stay` for it. Its covariates are as they stood on the day of the stop.
    """

    cuts: Floats
    stop: Floats  # for each person; infinite if they never did while followed
    person: Ints
    stretch: Ints
    stays: Bools
    varying: Features
    ages: dict[str, Floats]  # of each row's last measurement of a covariate; NaN if it has none

    @property
    def count(self) -> int:
        return len(self.cuts) - 1

    @cached_property
    def reaches_the_end(self) -> Bools:
        """Whether the person has a row in the next stretch."""
        return self.stretch < np.bincount(self.person)[self.person] - 1
