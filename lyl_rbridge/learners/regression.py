"""Regression models from R's survival, stats, mgcv and glmnet."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from ..core import tuning
from ..core.types import Floats
from ..errors import InputError
from ..features import Features
from ..method.follow_up import FollowUp
from . import formula as formulas
from .base import Learner, Model, Training, frame_for_r, require_choice, require_count
from .design import TERM_SETS, Design
from .interface import Classifier, HazardLearner, Regressor
from .selection import select_terms
from .terms import columns_in_r, formula_of, terms_of


class FormulaColumns:
    """What a formula is applied to, with the levels spelt as `translate` spells them."""

    def matrix(self, features: Features) -> dict[str, Any]:
        levels = [
            one.levels and list(map(formulas.in_ascii, one.levels)) for one in features.columns
        ]
        return {**frame_for_r(features), "labels": levels}


@dataclass(repr=False)
class RegressionModel(Learner):
    """`formula` is a right-hand side in R's notation. Without one, all columns are used."""

    formula: str | None = None

    formula_terms: ClassVar[tuple[str, ...]] = formulas.TERMS

    def check(self, features: Features) -> None:
        super().check(features)
        if self.formula is not None:
            formulas.translate(str(self.formula), features.columns, self.formula_terms)

    def _term_set(self) -> str:
        return "main"

    def _plan(self, features: Features) -> tuple[Any, dict[str, Any]]:
        options = super()._plan(features)[1]
        if self.formula is None:
            return Design.learn(features, self._term_set()), options
        rhs = formulas.translate(str(self.formula), features.columns, self.formula_terms)
        constant = np.flatnonzero((features.values == features.values[:1]).all(axis=0))
        rhs = formulas.without_bases_of({f"x{at + 1}" for at in constant}, rhs)
        return FormulaColumns(), {**options, "formula": rhs}

    def nothing_to_learn(self, features: Features, outcome: Floats) -> bool:
        is_empty = str(self.formula).strip("~ ") == "1"
        return is_empty or super().nothing_to_learn(features, outcome)

    def _encode(self, features: Features, inputs: Any) -> Any:
        # A formula's model from release 0.1.0 has no `inputs`, and knows its levels as spelt.
        return inputs.matrix(features) if inputs else frame_for_r(features, labelled=True)

    def _options_as_written(
        self, model: Model, features: Features, training: Training
    ) -> dict[str, Any]:
        options = self._plan(features)[1]
        return options if self.formula else options | self._design_for_r(model.inputs, features)

    def _design_for_r(self, design: Design, features: Features) -> dict[str, Any]:
        return {"formula": formula_of(design, features)}


@dataclass(repr=False)
class LinearModel(RegressionModel):
    """`terms` is a shorthand for common formulas: see `Design`."""

    terms: str = "main"

    def check(self, features: Features) -> None:
        super().check(features)
        require_choice(self, "terms", TERM_SETS)
        if self.formula is not None and self.terms != "main":
            raise InputError(f"{self!r} has both a formula and terms. Give one of them.")

    def nothing_to_learn(self, features: Features, outcome: Floats) -> bool:
        return self.terms == "none" or super().nothing_to_learn(features, outcome)

    def _term_set(self) -> str:
        return "main" if self.terms == "selected" else self.terms

    def _fit(self, features: Features, outcome: Floats, seed: int) -> Model:
        inputs, options = self._plan(features)
        model = self._fit_planned(features, outcome, seed, inputs, options)
        if self.terms != "selected":
            return model
        design = self._select(model, features, outcome)
        if design.width == model.inputs.width:
            return model
        return self._fit_planned(features, outcome, seed, design, options)

    def _select(self, main_effects: Model, features: Features, outcome: Floats) -> Design:
        """The design of the model `main_effects`, with the terms that its residuals call for."""
        weights = features.weights_or_ones
        if self.kind == "hazard":
            follow_up = FollowUp.from_outcome(outcome, weights)
            risk = self.predict_model(main_effects, features, follow_up.points[-1:])[0]
            variance = follow_up.expected_events(risk)
            residual, information = follow_up.event - variance, float(follow_up.event.sum())
        else:
            fitted = self.predict_model(main_effects, features)
            residual, information = outcome - fitted, len(outcome)
            binary = self.kind == "probability"
            spread = np.cov(residual, aweights=weights, bias=True)
            variance = fitted * (1 - fitted) if binary else np.full_like(fitted, spread)
        most, counts = int(information / tuning.EVENTS_PER_TERM), self.kind != "mean"
        return select_terms(
            main_effects.inputs, features, weights * residual, weights * variance, most, counts
        )


class CoxPH(LinearModel, HazardLearner):
    """`survival::coxph` with Breslow's ties and baseline."""

    script = "cox"
    packages = ("survival",)
    formula_terms = formulas.COX_TERMS
    fewest_events = 5


class Logistic(LinearModel, Classifier):
    """`glm` with the binomial family."""

    script = "glm"


class Linear(LinearModel, Regressor):
    """Least squares."""

    script = "glm"


class NelsonAalen(HazardLearner):
    """The Nelson-Aalen estimator, which uses no covariates."""

    def nothing_to_learn(self, features: Features, outcome: Floats) -> bool:
        return True


@dataclass(repr=False)
class _Additive(RegressionModel):
    """Without a formula, each number with three values or more gets `s(x, k)`."""

    k: int = 10

    script = "gam"
    packages = ("mgcv",)
    formula_terms = formulas.GAM_TERMS

    def check(self, features: Features) -> None:
        super().check(features)
        require_count(self, "k", lowest=3)
        if self.formula is not None and self.k != _Additive.k:
            raise InputError(f"{self!r} has both a formula and k. Write s(x, k = ...) instead.")

    def _design_for_r(self, design: Design, features: Features) -> dict[str, Any]:
        return {"design": design.matrix(features), **columns_in_r(design, features)}


class CoxGAM(_Additive, HazardLearner):
    """`mgcv::gam` with the `cox.ph` family."""

    fewest_events = 10

    def why_no_weights(self) -> str:
        return "mgcv's Cox model has none"


class GAMClassifier(_Additive, Classifier):
    """`mgcv::gam` with the binomial family."""


class GAMRegressor(_Additive, Regressor):
    """`mgcv::gam` with the Gaussian family."""


@dataclass(repr=False)
class _Penalised(LinearModel):
    """`penalty` is glmnet's lambda. Without it, `cv.glmnet` chooses `lambda.min`."""

    alpha: float = 1.0
    penalty: float | None = None
    nfolds: int = 10

    script = "glmnet"
    packages = ("glmnet",)
    fewest_events = 10

    def check(self, features: Features) -> None:
        super().check(features)
        require_count(self, "nfolds", lowest=3)
        if not (isinstance(self.alpha, (int, float)) and 0 <= self.alpha <= 1):
            raise InputError(f"{self!r}: alpha must lie between 0 (ridge) and 1 (lasso).")

    def _design_for_r(self, design: Design, features: Features) -> dict[str, Any]:
        """A penalty depends on how products and curves are written, so these stay as they are."""
        terms = terms_of(design, features)
        units, centres = np.transpose([(one.unit, one.centre) for one in terms])
        names = [one.name for one in terms]
        return {"design": design.matrix(features) * units + centres, "names": names}


class CoxNet(_Penalised, HazardLearner):
    """A penalised Cox model from glmnet."""


class LogisticNet(_Penalised, Classifier):
    """A penalised logistic model from glmnet."""


class LinearNet(_Penalised, Regressor):
    """A penalised linear model from glmnet."""
