"""The models of each person's effect, and what the sequential folds predicted."""

from dataclasses import dataclass

from ..common.arrays import Floats, Ints
from ..maths.effect_model import Coding, EffectModel

GROUPS = 4
# The test is repeated with people in so many random orders. Odd, so that the median is one of them.
SPLITS = 9
Effect = tuple[int, int]  # a horizon's position, and a treated arm


@dataclass(frozen=True)
class Ranking:
    """Of the people in all folds but the first, each by the model of the folds before their own.

    The axes are (cause and then all together, tested person). Only the first split keeps more than
    the percentiles.
    """

    tested: Ints
    percentile: Floats  # from 0 for the greatest predicted benefit, to 1
    harm: Floats | None = None  # the predicted difference in time lost, less that in time gained
    group: Ints | None = None  # from 0 as the percentile, with ties broken at random


@dataclass(frozen=True)
class Benefit:
    codings: list[Coding]
    models: dict[Effect, EffectModel]
    rankings: dict[Effect, list[Ranking]]  # one for each split
