"""scikit-learn's conventions for the three kinds of learner, without needing scikit-learn."""

from typing import Any, ClassVar

import numpy as np

from ..core.seeds import DEFAULT_SEED
from ..core.types import Floats
from ..errors import InputError, listing
from ..features import Column, Features
from ..r import session
from .base import Fitted, Kind, Learner, require_count
from .inputs import (
    encode_frame,
    encode_like,
    not_fitted_error,
    read_classes,
    read_numbers,
    read_survival_outcome,
    read_vector,
    require_same_rows,
)


class _Estimator(Learner):
    columns_: tuple[Column, ...]
    _estimator_type: ClassVar[str | None] = None

    def _training_rows(self, X: Any, outcome_rows: int) -> Features:
        features = encode_frame(X)
        require_same_rows(len(features), outcome_rows)
        require_count(self, "seed")
        self.check(features)
        self.columns_ = features.columns
        self.feature_names_in_ = np.array(features.names, dtype=object)
        self.n_features_in_ = len(features.columns)
        return features

    def _new_rows(self, X: Any) -> Features:
        if not hasattr(self, "columns_"):
            raise not_fitted_error()(f"{self!r} is not fitted. Call fit(X, y) first.")
        return encode_like(X, self.columns_, type(self).__name__)

    def _more_tags(self) -> dict[str, bool]:
        """For scikit-learn before 1.6."""
        return {"binary_only": self.kind == "probability", "requires_y": True}

    def __sklearn_tags__(self) -> Any:
        from sklearn import utils  # only scikit-learn 1.6 and later calls this

        return utils.Tags(
            estimator_type=self._estimator_type,
            target_tags=utils.TargetTags(required=True),
            classifier_tags=utils.ClassifierTags(multi_class=False)
            if self.kind == "probability"
            else None,
            regressor_tags=utils.RegressorTags() if self.kind == "mean" else None,
        )


class HazardLearner(_Estimator):
    """Fits one cause-specific model per cause. Predictions have axes (subject, time)."""

    kind: ClassVar[Kind] = "hazard"

    def fit(self, X: Any, y: Any) -> Any:
        """`y` is `(time, status)`, with status 0 for censoring and 1, 2, ... for the causes.

        For scikit-learn to split it, give two columns or `survival_outcome(time, status)`.
        """
        time, status = read_survival_outcome(y)
        features = self._training_rows(X, len(time))
        self.causes_ = np.unique(status[status > 0]) if status.any() else np.array([1])
        self.event_times_ = np.unique(time[status > 0])
        self.models_ = {
            cause: self.fit_model(features, np.column_stack([time, status == cause]), DEFAULT_SEED)
            for cause in self.causes_
        }
        return self

    def predict_cumulative_hazard(self, X: Any, times: Any, cause: int | None = None) -> Floats:
        """The cumulative hazard of one cause, or by default of all together."""
        features, at = self._new_rows(X), _read_times(times)
        hazards = [self.predict_model(model, features, at) for model in self._models(cause)]
        return np.sum(hazards, axis=0).T

    def predict_survival(self, X: Any, times: Any) -> Floats:
        """The probability of no event of any cause, which with the incidences adds up to 1."""
        return self._product_limit(X, times, None)

    def predict_cumulative_incidence(self, X: Any, times: Any, cause: int = 1) -> Floats:
        """The probability of this cause, by the Aalen-Johansen product over all causes."""
        return self._product_limit(X, times, cause)

    def _product_limit(self, X: Any, times: Any, cause: int | None) -> Floats:
        """The probability of having failed from `cause`, or for None of not having failed."""
        features, at = self._new_rows(X), _read_times(times)
        self._models(cause)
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

    def predict(self, X: Any, times: Any = None) -> Floats:
        """Cumulative hazards at `times`; without times, a risk score: their mean over follow-up."""
        if times is not None:
            return self.predict_cumulative_hazard(X, times)
        self._new_rows(X)
        events = self.event_times_ if len(self.event_times_) else np.zeros(1)
        spread = np.quantile(events, np.linspace(0, 1, 100))
        return self.predict_cumulative_hazard(X, spread).mean(axis=1)

    def score(self, X: Any, y: Any) -> float:
        """Harrell's concordance of the risk score with the time to an event of any cause."""
        time, status = read_survival_outcome(y)
        risk = self.predict(X)
        require_same_rows(len(risk), len(time))
        outcome = np.column_stack([time, status > 0])
        return session.call("concordance", "harrell", y=outcome, risk=risk).item()

    def _models(self, cause: int | None) -> list[Fitted]:
        if cause is not None and cause not in self.models_:
            raise InputError(f"There is no cause {cause!r}. Choose from {listing(self.causes_)}.")
        return [model for other, model in self.models_.items() if cause in (None, other)]


class Classifier(_Estimator):
    """For two classes."""

    kind: ClassVar[Kind] = "probability"
    _estimator_type = "classifier"

    def fit(self, X: Any, y: Any) -> Any:
        self.classes_, outcome = read_classes(y)
        features = self._training_rows(X, len(outcome))
        self.model_ = self.fit_model(features, outcome.astype(float), DEFAULT_SEED)
        return self

    def predict_proba(self, X: Any) -> Floats:
        features = self._new_rows(X)
        second = self.predict_model(self.model_, features)
        return np.column_stack([1 - second, second])

    def predict(self, X: Any) -> Any:
        likeliest = self.predict_proba(X).argmax(axis=1)
        return self.classes_[likeliest]

    def score(self, X: Any, y: Any) -> float:
        """Accuracy."""
        predicted, observed = self.predict(X), read_vector(y)
        require_same_rows(len(predicted), len(observed))
        return float(np.mean(predicted == observed))


class Regressor(_Estimator):
    kind: ClassVar[Kind] = "mean"
    _estimator_type = "regressor"

    def fit(self, X: Any, y: Any) -> Any:
        outcome = read_numbers(y)
        features = self._training_rows(X, len(outcome))
        self.model_ = self.fit_model(features, outcome, DEFAULT_SEED)
        return self

    def predict(self, X: Any) -> Floats:
        features = self._new_rows(X)
        return self.predict_model(self.model_, features)

    def score(self, X: Any, y: Any) -> float:
        """The coefficient of determination."""
        predicted, observed = self.predict(X), read_numbers(y)
        require_same_rows(len(predicted), len(observed))
        return float(1 - np.mean((observed - predicted) ** 2) / observed.var())


def _read_times(times: Any) -> Floats:
    at = np.atleast_1d(np.asarray(times, dtype=float))
    if at.ndim != 1 or len(at) == 0 or not np.isfinite(at).all():
        raise InputError("times must be one finite number or a list of them.")
    return at
