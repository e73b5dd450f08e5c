"""The three kinds of learner as they are used on their own, in scikit-learn's manner."""

import copy
from collections.abc import Collection
from contextlib import nullcontext
from dataclasses import replace
from typing import Any, ClassVar, TypeVar

import numpy as np
import pandas as pd

from ..core.document.names import cause_target, describe
from ..core.notes import located
from ..core.options.values import several
from ..core.seeds import DEFAULT_SEED
from ..core.types import Floats, Level
from ..errors import InputError, listing
from ..features import Column, Features
from ..method.follow_up import FollowUp, delayed
from ..r import session
from .base import Fitted, Kind, Learner, Training, require_count
from .conventions import Conventions
from .inputs import (
    encode_frame,
    encode_like,
    has_names,
    not_fitted_error,
    read_classes,
    read_numbers,
    read_vector,
    read_weights,
    require_same_rows,
    stopping_for_doubts,
    warn_of_other_order,
)
from .outcomes import cause_named, outcome_to_score, read_outcome, read_times

Self = TypeVar("Self", bound="StandAlone")


class StandAlone(Learner, Conventions):
    """It has a model for each cause, or else one, whose cause is None."""

    columns_: tuple[Column, ...]
    trainings_: dict[Any, Training]

    def summary(self, cause: Level | None = None) -> pd.DataFrame:
        """A regression's coefficients, or the importance of each covariate to trees.

        Without a `cause`, a learner with several gives all of them, one below the other.
        """
        tables = {one: self.summarise(*self._inspected(one)) for one in self._causes(cause)}
        return pd.concat(tables, names=["cause"]) if len(tables) > 1 else tables.popitem()[1]

    def to_r(self, cause: Level | None = None) -> Any:
        """The model as rpy2's object, from the call that you would write in R."""
        return session.as_rpy2(self.in_r(*self._inspected(self._one_cause(cause))))

    def fitted_to(self: Self, model: Fitted, training: Training) -> Self:
        """A copy that holds a model which was fitted elsewhere, as for one fold."""
        fitted = copy.copy(self)
        fitted._remember_columns(training.features, named=True)
        fitted._hold(model, training)
        return fitted

    def as_given(self) -> Any:
        """The fitted learner in the form in which the user knows it."""
        return self

    def _known_kind(self) -> Kind:
        return self.kind

    @property
    def _models(self) -> dict[Any, Fitted]:
        return {None: self.model_}

    def _hold(self, model: Fitted, training: Training) -> None:
        self.model_, self.trainings_ = model, {None: training}

    def _causes(self, cause: Level | None) -> list[Any]:
        self._require_fitted()
        if cause is not None:
            raise InputError(f"{self!r} has no causes. Leave out `cause`.")
        return [None]

    def _one_cause(self, cause: Level | None) -> Any:
        if len(causes := self._causes(cause)) > 1:
            raise InputError(f"Each cause has a model. Give cause= one of {listing(causes)}.")
        return causes[0]

    def _inspected(self, cause: Any) -> tuple[Fitted, Training]:
        if not hasattr(self, "trainings_"):
            raise InputError(f"An earlier release fitted {self!r}. To inspect it, fit it again.")
        if repr(self) != self._as_it_was_fitted:
            raise InputError(f"{self!r} was fitted as {self._as_it_was_fitted}. Fit it again.")
        return self._models[cause], self.trainings_[cause]

    def _training_rows(self, X: Any, y: Any, outcome_rows: int, sample_weight: Any) -> Features:
        warn_of_other_order(X, y, sample_weight)
        features = encode_frame(X)
        require_same_rows(len(features), outcome_rows)
        features = replace(features, weights=read_weights(sample_weight, len(features)))
        require_count(self, "seed")
        self.check(features)
        return features

    def _train(self, features: Features, outcome: Floats) -> tuple[Fitted, Training]:
        """R refuses a weight of 0, which is the same as having no such row."""
        training = Training(features, outcome, self.seed or DEFAULT_SEED)
        if features.weights is not None:
            training = replace(training, rows=features.weights > 0)
        return self.fit_as_weighted(*training.data, training.seed), training

    def _remember_columns(self, features: Features, named: bool) -> None:
        self.columns_, self.n_features_in_ = features.columns, len(features.columns)
        self._as_it_was_fitted = repr(self)
        vars(self).pop("feature_names_in_", None)
        if named:
            self.feature_names_in_ = np.array(features.names, dtype=object)

    def _require_fitted(self) -> None:
        if not self.__sklearn_is_fitted__():
            raise not_fitted_error()(f"{self!r} is not fitted. Call fit(X, y) first.")

    def _new_rows(self, X: Any) -> Features:
        self._require_fitted()
        return encode_like(X, self.columns_, type(self).__name__)


class HazardLearner(StandAlone):
    """Fits one cause-specific model per cause. Predictions have axes (subject, time)."""

    kind: ClassVar[Kind] = "hazard"
    # The cause of `for_cause`, the doubts accepted in `fit`, and the unit of its times.
    _cause: Any = None
    _accepted: Collection[str] = ()
    _unit: str | None = None
    _delay = 0.0
    _lacks_competitors = False

    def fit(self, X: Any, y: Any, sample_weight: Any = None, accept: Any = ()) -> Any:
        """`y` is `(time, status)`, with status 0 for censoring and 1, 2, ... for the causes.

        For scikit-learn to split it, give two columns or `survival_outcome(time, status)`.
        `accept` lists the kinds of doubt about the data that you have checked.
        """
        with stopping_for_doubts(several(accept)):
            outcome = read_outcome(y)
            features = self._training_rows(X, y, len(outcome.time), sample_weight)
        fits = {}
        for cause in outcome.causes:
            with located(describe(cause_target(cause))) if outcome.causes[1:] else nullcontext():
                fits[cause] = self._train(features, outcome.of(cause).as_outcome())
        self._remember_columns(features, has_names(X))
        self._hold_causes(fits)
        self._accepted, self._unit, self._lacks_competitors = several(accept), outcome.unit, False
        return self

    def _hold(self, model: Fitted, training: Training) -> None:
        self._hold_causes({1: (model, training)})
        self._delay = training.delay

    def _hold_causes(self, fits: dict[Any, tuple[Fitted, Training]]) -> None:
        self.models_ = {cause: model for cause, (model, _) in fits.items()}
        self.trainings_ = {cause: training for cause, (_, training) in fits.items()}
        self.causes_, self._delay = np.array(list(fits)), 0.0
        each = [FollowUp.from_outcome(one.data[1]) for one in self.trainings_.values()]
        self.event_times_ = np.unique(np.concatenate([one.time[one.event > 0] for one in each]))

    def for_cause(self: Self, cause: Level) -> Self:
        """A copy whose methods are about this cause, for tools that cannot name one."""
        own: Any = copy.copy(self)
        own._cause = self._one_cause(cause) if self.__sklearn_is_fitted__() else cause
        return own

    def __sklearn_clone__(self) -> Any:
        clone = type(self)(**copy.deepcopy(self.get_params()))
        kept = vars(self).keys() & {"_cause", "_metadata_request"}
        vars(clone).update({name: copy.deepcopy(vars(self)[name]) for name in kept})
        return clone

    def as_hazard_of(self, cause: Any, lacks_competitors: bool) -> Any:
        """A copy of a learner with one model, under the name of that model's event."""
        own = copy.copy(self)
        own._hold_causes({cause: self._inspected(self._one_cause(None))})
        own._cause, own._delay, own._lacks_competitors = cause, self._delay, lacks_competitors
        return own

    def predict_cumulative_hazard(self, X: Any, times: Any, cause: Level | None = None) -> Floats:
        """The cumulative hazard of one cause, or by default of all together."""
        features, at = self._new_rows(X), self._read_times(times)
        hazards = [self.predict_model(self.models_[j], features, at) for j in self._causes(cause)]
        return np.sum(hazards, axis=0).T

    def predict_survival(self, X: Any, times: Any) -> Floats:
        """The probability of no event of any cause, which with the incidences adds up to 1."""
        return self._product_limit(self._new_rows(X), self._read_times(times), None)

    def predict_cumulative_incidence(
        self, X: Any, times: Any, cause: Level | None = None
    ) -> Floats:
        """The probability of this cause, by the Aalen-Johansen product over all causes.

        By default it is cause 1, or the only one.
        """
        features = self._new_rows(X)
        chosen = 1 if cause is None and 1 in self._causes(None) else self._one_cause(cause)
        return self._product_limit(features, self._read_times(times), chosen)

    def _product_limit(self, features: Features, at: Floats, cause: Any) -> Floats:
        """The probability of having failed from `cause`, or for None of not having failed."""
        if self._lacks_competitors:
            raise InputError(
                f"This is the hazard of {self._cause!r} alone, and a risk needs those of the "
                "competing causes too. predict_cumulative_hazard needs only this one."
            )
        grid = np.append(self.event_times_[self.event_times_ < at.max()], at.max())
        position = np.searchsorted(grid, at, side="right")
        probability = np.empty((len(features), len(at)))
        block = max(1, 2_000_000 // len(grid))
        for start in range(0, len(features), block):
            rows = slice(start, start + block)
            jumps = {
                other: self.predict_jumps(model, features.rows(rows), grid, [slice(None)])[0]
                for other, model in self.models_.items()
            }
            total = np.sum(list(jumps.values()), axis=0)
            curve = np.cumprod(np.vstack([np.ones_like(total[0]), 1 - np.minimum(total, 1)]), 0)
            if cause is not None:
                steps = curve[:-1] * jumps[cause] / np.maximum(total, 1)
                curve = np.pad(np.cumsum(steps, axis=0), [(1, 0), (0, 0)])
            probability[rows] = curve[position].T
        return probability

    def predict(self, X: Any, times: Any = None, cause: Level | None = None) -> Floats:
        """Cumulative hazards at `times`; without times, a risk score: their mean over follow-up.

        They are of one `cause`, or by default of all together.
        """
        if times is not None:
            return self.predict_cumulative_hazard(X, times, cause)
        self._require_fitted()
        events = self.event_times_ if len(self.event_times_) else np.zeros(1)
        spread = np.quantile(events, np.linspace(0, 1, 100))
        return self.predict_cumulative_hazard(X, spread, cause).mean(axis=1)

    def score(self, X: Any, y: Any, sample_weight: Any = None, cause: Level | None = None) -> float:
        """Harrell's concordance of the risk score with the time to any event, or to one cause.

        For one cause, the other causes count as censoring.
        """
        risk, outcome = self.predict(X, cause=cause), outcome_to_score(y, self._accepted)
        require_same_rows(len(risk), len(outcome.time))
        follow_up = outcome.of(self._cause if cause is None else cause).as_outcome()
        weights = read_weights(sample_weight, len(risk))
        return session.call(
            "concordance", "harrell", y=follow_up, risk=risk, weights=weights
        ).item()

    @property
    def _models(self) -> dict[Any, Fitted]:
        return self.models_

    def _causes(self, cause: Level | None) -> list[Any]:
        self._require_fitted()
        if (cause := self._cause if cause is None else cause) is None:
            return list(self.models_)
        if (own := cause_named(cause, list(self.models_))) is None:
            raise InputError(f"There is no cause {cause!r}. Choose from {listing(self.causes_)}.")
        return [own]

    def _read_times(self, times: Any) -> Floats:
        at = read_times(times, self._unit)
        return delayed(at, self._delay) if self._delay else at


class Classifier(StandAlone):
    """For two classes."""

    kind: ClassVar[Kind] = "probability"

    def fit(self, X: Any, y: Any, sample_weight: Any = None, accept: Any = ()) -> Any:
        with stopping_for_doubts(several(accept)):
            classes, outcome = read_classes(y)
            features = self._training_rows(X, y, len(outcome), sample_weight)
        self._hold(*self._train(features, outcome.astype(float)))
        self._remember_columns(features, has_names(X))
        self.classes_ = classes
        return self

    def _hold(self, model: Fitted, training: Training) -> None:
        super()._hold(model, training)
        self.classes_ = np.array([0, 1])

    def predict_proba(self, X: Any) -> Floats:
        features = self._new_rows(X)
        second = self.predict_model(self.model_, features)
        return np.column_stack([1 - second, second])

    def predict(self, X: Any) -> Any:
        likeliest = self.predict_proba(X).argmax(axis=1)
        return self.classes_[likeliest]

    def score(self, X: Any, y: Any, sample_weight: Any = None) -> float:
        """Accuracy."""
        predicted, observed = self.predict(X), read_vector(y)
        require_same_rows(len(predicted), len(observed))
        weights = read_weights(sample_weight, len(observed))
        return float(np.average(predicted == observed, weights=weights))


class Regressor(StandAlone):
    kind: ClassVar[Kind] = "mean"

    def fit(self, X: Any, y: Any, sample_weight: Any = None, accept: Any = ()) -> Any:
        with stopping_for_doubts(several(accept)):
            outcome = read_numbers(y)
            features = self._training_rows(X, y, len(outcome), sample_weight)
        self._hold(*self._train(features, outcome))
        self._remember_columns(features, has_names(X))
        return self

    def predict(self, X: Any) -> Floats:
        features = self._new_rows(X)
        return self.predict_model(self.model_, features)

    def score(self, X: Any, y: Any, sample_weight: Any = None) -> float:
        """The coefficient of determination. For a constant y it is 1 or 0, as in scikit-learn."""
        predicted, observed = self.predict(X), read_numbers(y)
        require_same_rows(len(predicted), len(observed))
        weights = read_weights(sample_weight, len(observed))
        error = np.average((observed - predicted) ** 2, weights=weights)
        if np.ptp(observed) == 0:
            return float(error == 0)
        return float(1 - error / np.cov(observed, aweights=weights, bias=True))
