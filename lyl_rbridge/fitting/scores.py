"""The per-subject values from which all inference follows."""

from __future__ import annotations

from dataclasses import dataclass, fields

import numpy as np

from ..common.arrays import Floats
from .problem import LOST, Problem


@dataclass(frozen=True)
class Values:
    """One measure's, with axes (time, cause, regime, subject). Weighted, their sum is the score.

    The regimes are the arms, and then any that `Problem.separated` names.
    """

    plug_in: Floats  # R_0: the expected cost, had the subject been under that regime
    martingale: Floats  # M, which is 0 unless the subject's arm has a part in the regime


@dataclass(frozen=True)
class Scores:
    """The last axis of every array is the subject. A treated arm is any but the control, 0."""

    values: dict[str, Values]  # for each of the problem's measures
    propensity: Floats  # by arm, before any bound
    censoring_survival: Floats  # at exit or the last horizon, before any bound
    separable_weight: Floats  # the largest that the subject had at exit, before any bound
    cate_fit: Floats  # E(tau | X_-l), by horizon, cause with importance, treated arm and modifier
    covariate_residual: Floats  # X_l - E(X_l | X_-l), a row for each contrast of each modifier

    @classmethod
    def empty(cls, problem: Problem, subjects: int) -> Scores:
        def unset(*shape: int) -> Floats:
            return np.full((*shape, subjects), np.nan)

        causes, arms = len(problem.cohort.causes), len(problem.cohort.arms)
        values = {}
        for name, measure in problem.measures.items():
            shape = (len(measure.times), causes, measure.regimes)
            values[name] = Values(unset(*shape), np.zeros((*shape, subjects)))
        ranked = (len(problem.grid.horizons), len(problem.importance_causes), arms - 1)
        return cls(
            values,
            propensity=unset(arms),
            censoring_survival=unset(),
            separable_weight=np.ones(subjects),
            cate_fit=unset(*ranked, len(problem.modifiers)),
            covariate_residual=unset(sum(len(one.contrasts) for one in problem.modifiers)),
        )

    def arrays(self) -> dict[str, Floats]:
        named = {one.name: getattr(self, one.name) for one in fields(self) if one.name != "values"}
        for measure, values in self.values.items():
            named.update({f"{measure} {part}": one for part, one in vars(values).items()})
        return named

    @property
    def cate(self) -> Floats:
        """tau for time lost, with axes (horizon, cause, treated arm, subject)."""
        return self.against_control(self.values[LOST].plug_in)

    def against_control(self, values: Floats) -> Floats:
        return values[:, :, 1 : len(self.propensity)] - values[:, :, :1]
