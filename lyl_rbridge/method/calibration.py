"""What a nuisance predicted for each person, beside what happened to them."""

from dataclasses import dataclass

from ..core.types import Bools, Floats


@dataclass(frozen=True)
class Expected:
    """Of the people `among` the cohort, for one nuisance.

    For a hazard, `expected` is the cumulative hazard at a person's own exit. If that is right, its
    mean is that of `observed` in any group that `predicted` defines, whatever the censoring.
    """

    nuisance: str
    target: str
    among: Bools
    predicted: Floats  # the propensity, or the cumulative hazard at the last horizon
    expected: Floats
    observed: Floats
    variance: Floats  # of observed - expected, if the nuisance is right
    is_given: bool
