"""Regression models that rare events and extreme values cannot drive to absurd predictions."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..core import tuning
from ..core.types import Floats, Ints
from ..errors import InputError
from ..features import Features
from ..r import session
from .base import Kind, Learner, Model, Training, inverse_link
from .design import Design
from .interface import Classifier, HazardLearner, Regressor
from .regression import LinearModel
from .terms import terms_of, to_users_units
from .winsorised import GROUPS, WinsorisedDesign


def prior_options(design: WinsorisedDesign, priors: dict[str, tuning.Prior]) -> dict[str, Any]:
    """Each column's group and prior, as shrunk.R takes them."""
    table = np.array([priors[name] for name in GROUPS])[design.groups]
    return {"group": design.groups, **dict(zip(["typical", "least", "most"], table.T, strict=True))}


@dataclass(frozen=True)
class FoldCoefficients:
    """A model for each fold. It predicts relative risks, probabilities or means."""

    kind: Kind
    design: Design
    coefficients: Floats  # with axes (the intercept and then each column, fold)
    variances: Floats  # of the priors

    def model(self, fold: int) -> Model:
        """A hazard's still lacks its baseline."""
        own = dict(coefficients=self.coefficients[:, fold], variances=self.variances)
        return Model(session.call("shrunk", "of_one_fold", **own, kind=self.kind), self.design)

    def by_fold(self, features: Features) -> Floats:
        """With axes (fold, subject)."""
        slopes = self.coefficients[1:].T
        linear = np.hstack([slopes @ x.T for _, x in self.design.in_blocks(features)])
        return inverse_link(self.kind, linear + self.coefficients[0, :, None])

    def held_out(self, features: Features, folds: Ints) -> Floats:
        """Each subject's prediction from the model of their own fold."""
        slopes = self.coefficients[1:].T
        blocks = self.design.in_blocks(features)
        linear = np.hstack([np.einsum("ij,ij->i", x, slopes[folds[rows]]) for rows, x in blocks])
        return inverse_link(self.kind, linear + self.coefficients[0, folds])


class Shrunk(LinearModel):
    script = "shrunk"

    def check(self, features: Features) -> None:
        if self.formula is not None:
            raise InputError(
                f"{self!r} takes no formula, as it transforms the covariates itself. "
                "Give terms, or use coxph or glm."
            )
        super().check(features)

    def _plan(self, features: Features) -> tuple[Any, dict[str, Any]]:
        return WinsorisedDesign.learn(features, self._term_set()), {}

    def _fit_planned(
        self, features: Features, outcome: Floats, seed: int, inputs: Any, options: dict[str, Any]
    ) -> Model:
        return super()._fit_planned(features, outcome, seed, inputs, self._priors(inputs))

    def _priors(self, design: Any) -> dict[str, Any]:
        selected = ["treatment products", "products"] if self.terms == "selected" else []
        return prior_options(design, tuning.PRIORS | dict.fromkeys(selected, tuning.SELECTED_PRIOR))

    def _summarise(self, model: Model, training: Training, **more: Any) -> pd.DataFrame:
        """`se` is the posterior's SD, by the Laplace approximation."""
        features, outcome = self._as_fitted(training)
        data = dict(x=model.inputs.by_column(features), y=outcome, weights=features.weights)
        posterior = session.call(self.script, "posterior", model=model.fitted, **data)
        terms, first = terms_of(model.inputs, features), int(self.kind == "hazard")
        change = to_users_units(terms)[first:, first:]
        covariance = np.reshape(posterior["covariance"], change.shape)
        columns = dict(coef=change @ posterior["mode"])
        columns["se"] = np.sqrt(np.diag(change @ covariance @ change.T))
        names = ["(Intercept)", *(one.name for one in terms)][first:]
        return pd.DataFrame(columns, pd.Index(names, name="term"))

    def _options_as_written(
        self, model: Model, features: Features, training: Training
    ) -> dict[str, Any]:
        return Learner._options_as_written(self, model, features, training)

    def fit_folds(
        self, features: Features, outcome: Floats, folds: Ints, count: int
    ) -> FoldCoefficients | None:
        """Each of `count` folds' coefficients, from the other folds' rows. They share their priors
        and their selected terms, if there are none or much data.

        None where they must be fitted one by one."""
        if self.nothing_to_learn(features, outcome):
            return None
        features = self._weighted_for_fitting(features, outcome)
        design, options = self._plan(features)
        if self.terms == "selected":
            main_effects = self._fit_planned(features, outcome, 1, design, options)
            design = self._select(main_effects, features, outcome)
            # Terms that a fold's own rows helped to select would flatter the model there.
            if design.width > main_effects.inputs.width and not self._is_large(outcome):
                return None
        found = session.call(
            self.script,
            "fit_folds",
            x=design.by_column(features),
            y=outcome,
            kind=self.kind,
            options=self._priors(design),
            folds=folds,
            count=count,
            weights=features.weights,
        )
        return FoldCoefficients(self.kind, design, **found)

    def _is_large(self, outcome: Floats) -> bool:
        response = self.response(outcome)
        events = min(np.sum(response != 0), np.sum(response != 1))
        return len(response) > tuning.LARGE_COHORT and events >= tuning.EVENTS_TO_SHARE_TERMS


class ShrunkCox(Shrunk, HazardLearner):
    """A Cox model with Breslow's ties, on winsorised covariates, with normal priors."""


class ShrunkLogistic(Shrunk, Classifier):
    """A logistic model on winsorised covariates, with normal priors."""


class ShrunkLinear(Shrunk, Regressor):
    """A linear model on winsorised covariates, with normal priors."""
