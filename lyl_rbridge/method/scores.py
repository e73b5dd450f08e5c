"""The per-subject values from which all inference follows."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field, fields

import numpy as np

from ..core.types import Floats, Ints
from .estimand import LOST, Estimand
from .one_step import score
from .weights import Weights

# Parts of `Scores` by name, as tasks return them and checkpoints store them.
Arrays = dict[str, Floats]


@dataclass(frozen=True)
class Values:
    """One measure's, with axes (time, cause, regime, subject).

    The regimes are the arms, and then any that `Estimand.separated` names.
    """

    plug_in: Floats  # R_0: the expected cost, had the subject been under that regime
    martingale: Floats  # M, which is 0 unless the subject's arm has a part in the regime


@dataclass(frozen=True)
class Scores:
    """The last axis of every array is the subject. A treated arm is any but the control, 0."""

    values: dict[str, Values]  # for each of the estimand's measures
    propensity: Floats  # by arm, before any bound
    censoring_survival: Floats  # at exit or the last horizon, before any bound
    separable_weight: Floats  # the largest that the subject had at exit, before any bound
    cate_fit: Floats  # E(tau | X_-l), by horizon, cause with importance, treated arm and modifier
    covariate_residual: Floats  # X_l - E(X_l | X_-l), a row for each contrast of each modifier
    # At each cut of a sustained strategy: 1 / P(on treatment and followed), or else 0.
    stay_weight: Floats = field(default_factory=lambda: np.empty((0, 0)))
    balanced: Floats | None = None  # `propensity`, tilted to balance the arms

    @classmethod
    def from_arrays(cls, estimand: Estimand, named: Arrays) -> Scores:
        """An estimand without modifiers needs no arrays for importance."""
        values = {
            measure: Values(*(named[array_name(measure, part.name)] for part in fields(Values)))
            for measure in estimand.measures
        }
        none = np.empty((0, len(named["censoring_survival"])))
        return cls(
            values,
            named["propensity"],
            named["censoring_survival"],
            named["separable_weight"],
            named.get("cate_fit", none),
            named.get("covariate_residual", none),
            named.get("stay_weight", none),
            named.get("balanced"),
        )

    def weights(self, population: str, arm: Ints, sampling: Floats, bound: float) -> Weights:
        return Weights.of(population, arm, self.propensity, bound, sampling, self.balanced)

    @property
    def propensity_in_weights(self) -> Floats:
        return self.propensity if self.balanced is None else self.balanced

    @property
    def cate(self) -> Floats:
        """tau for time lost, with axes (horizon, cause, treated arm, subject)."""
        return self.against_control(self.values[LOST].plug_in)

    def of_effects(self, weights: Weights) -> Floats:
        """phi for the effects on time lost, with the axes of `cate`. The weights must be those for
        everyone, and the sampling weights are left out."""
        lost = self.values[LOST]
        return self.against_control(score(lost.plug_in, lost.martingale, weights)) / weights.tilt

    def against_control(self, values: Floats) -> Floats:
        return against_control(values, len(self.propensity))


def against_control(values: Floats, arms: int) -> Floats:
    return values[:, :, 1:arms] - values[:, :, :1]


def array_name(measure: str, part: str) -> str:
    return f"{measure} {part}"


def gathered(parts: Iterable[tuple[Ints, Arrays]], subjects: int) -> Arrays:
    """Everyone's arrays from those of blocks of rows, which are emptied to save memory."""
    whole: Arrays = {}
    for rows, part in parts:
        if len(rows) == subjects:
            return part
        while part:
            name, values = part.popitem()
            if name not in whole:
                whole[name] = np.full((*values.shape[:-1], subjects), np.nan)
            whole[name][..., rows] = values
    return whole
