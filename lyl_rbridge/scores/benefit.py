"""The models of each person's effect, and what the sequential folds predicted."""

from dataclasses import dataclass

from ..common.arrays import Floats, Ints
from ..maths.effect_model import Coding, EffectModel

GROUPS = 4


@dataclass(frozen=True)
class Ranking:
    """Of the people in all folds but the first, each by the model of the folds before their own.

    The axes are (cause and then all together, tested person).
    """

    predicted: Floats
    percentile: Floats  # from 0 for the greatest predicted benefit, to 1
    group: Ints  # from 0 likewise, with ties broken at random


@dataclass(frozen=True)
class Benefit:
    """The keys are a horizon's position and a treated arm. There is a ranking per imputation."""

    codings: list[Coding]
    models: dict[tuple[int, int], EffectModel]
    tested: Ints
    rankings: dict[tuple[int, int], list[Ranking]]
