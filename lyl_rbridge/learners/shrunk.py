"""Regression models that rare events and extreme values cannot drive to absurd predictions."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..arrays import Floats, Ints
from ..errors import InputError
from ..features import Features
from ..r import session
from .base import Model
from .interface import Classifier, HazardLearner, Regressor
from .regression import LinearModel
from .taming import GROUPS, TamedDesign


@dataclass(frozen=True)
class Prior:
    """The SD of a group's coefficients, which the data choose between `least` and `most`."""

    typical: float
    least: float
    most: float

    @classmethod
    def fixed(cls, sd: float) -> Prior:
        return cls(sd, sd, sd)


# Coefficients are log ratios per SD of a number, or per half of the step between two levels.
PRIORS = {
    "treatment": Prior.fixed(0.75),
    "main": Prior(0.3, 0.02, 1.0),
    "treatment products": Prior(0.05, 0.01, 0.5),
    "products": Prior(0.03, 0.01, 0.5),
    "curves": Prior(0.05, 0.01, 1.0),
    "cuts": Prior.fixed(1.0),
}
# A selected term has already shown that it is needed.
SELECTED_PRIORS = PRIORS | dict.fromkeys(["treatment products", "products"], Prior.fixed(0.5))


def prior_options(design: TamedDesign, priors: dict[str, Prior]) -> dict[str, Any]:
    """Each column's group and prior, as shrunk.R takes them."""
    table = np.array([list(vars(priors[name]).values()) for name in GROUPS])[design.groups]
    return {"group": design.groups, **dict(zip(["typical", "least", "most"], table.T))}


class _Shrunk(LinearModel):
    script = "shrunk"

    def check(self, features: Features) -> None:
        if self.formula is not None:
            raise InputError(
                f"{self!r} takes no formula, as it transforms the covariates itself. "
                "Give terms, or use coxph or glm."
            )
        super().check(features)

    def _plan(self, features: Features) -> tuple[Any, dict[str, Any]]:
        return TamedDesign.learn(features, self._term_set()), {}

    def _fit_planned(
        self, features: Features, outcome: Floats, seed: int, inputs: Any, options: dict[str, Any]
    ) -> Model:
        priors = SELECTED_PRIORS if self.terms == "selected" else PRIORS
        return super()._fit_planned(features, outcome, seed, inputs, prior_options(inputs, priors))

    def fit_folds(self, features: Features, outcome: Floats, folds: Ints) -> list[Model] | None:
        if self.terms == "selected" or self.nothing_to_learn(features, outcome):
            return None
        design = self._plan(features)[0]
        options = prior_options(design, PRIORS)
        arguments = dict(x=design.matrix(features), y=outcome, kind=self.kind, options=options)
        weights = self._weighted_for_fitting(features, outcome).weights
        fitted = session.call(self.script, "fit_folds", **arguments, folds=folds, weights=weights)
        return [Model(one, design) for one in fitted]


class ShrunkCox(_Shrunk, HazardLearner):
    """A Cox model with Breslow's ties, on tamed covariates, with normal priors."""


class ShrunkLogistic(_Shrunk, Classifier):
    """A logistic model on tamed covariates, with normal priors."""


class ShrunkLinear(_Shrunk, Regressor):
    """A linear model on tamed covariates, with normal priors."""
