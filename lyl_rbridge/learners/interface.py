"""scikit-learn's conventions for the three kinds of learner, without needing scikit-learn."""

from __future__ import annotations

from typing import Any, ClassVar

import numpy as np

from ..arrays import Floats
from ..errors import InputError, listing
from ..features import Column, Features
from ..seeds import draw_seed
from .base import CovariateFree, Kind, Learner, Model, require_count
from .frames import encode_frame, encode_like, read_survival_outcome


class _Estimator(Learner):
    columns_: tuple[Column, ...]
    _estimator_type: ClassVar[str | None] = None

    def _training_rows(self, X: Any, outcome_rows: int) -> Features:
        features = encode_frame(X)
        if len(features) != outcome_rows or outcome_rows == 0:
            raise InputError(
                f"X has {len(features)} rows and y has {outcome_rows}. "
                "Give both a row for each subject."
            )
        require_count(self, "seed")
        self.check(features)
        self.columns_ = features.columns
        self.feature_names_in_ = np.array(features.names, dtype=object)
        self.n_features_in_ = len(features.columns)
        return features

    def _new_rows(self, X: Any) -> Features:
        if not hasattr(self, "columns_"):
            raise InputError(f"{self!r} is not fitted. Call fit(X, y) first.")
        return encode_like(X, self.columns_)

    def __sklearn_tags__(self) -> Any:
        from sklearn import utils  # only scikit-learn 1.6 and later calls this

        return utils.Tags(
            estimator_type=self._estimator_type,
            target_tags=utils.TargetTags(required=True),
            classifier_tags=utils.ClassifierTags() if self.kind == "probability" else None,
            regressor_tags=utils.RegressorTags() if self.kind == "mean" else None,
        )


class HazardLearner(_Estimator):
    """Fits one cause-specific model per cause. Predictions have axes (subject, time)."""

    kind: ClassVar[Kind] = "hazard"

    def fit(self, X: Any, y: Any) -> Any:
        """`y` is `(time, status)`, with status 0 for censoring and 1, 2, ... for the causes."""
        time, status = read_survival_outcome(y)
        features = self._training_rows(X, len(time))
        self.causes_ = np.unique(status[status > 0]) if status.any() else np.array([1])
        self.event_times_ = np.unique(time[status > 0])
        self.models_ = {
            cause: self.fit_model(features, np.column_stack([time, status == cause]), draw_seed())
            for cause in self.causes_
        }
        return self

    def predict_cumulative_hazard(self, X: Any, times: Any, cause: int | None = None) -> Floats:
        """The cumulative hazard of one cause, or by default of all together."""
        features, at = self._new_rows(X), _read_times(times)
        hazards = [self.predict_model(model, features, at) for model in self._models(cause)]
        return np.sum(hazards, axis=0).T

    def predict_survival(self, X: Any, times: Any) -> Floats:
        """The probability of no event of any cause, as the R package itself defines it."""
        features, at = self._new_rows(X), _read_times(times)
        curves = [self._survival(model, features, at) for model in self._models(None)]
        return np.prod(curves, axis=0).T

    def predict_cumulative_incidence(self, X: Any, times: Any, cause: int = 1) -> Floats:
        """The probability of this cause, by the Aalen-Johansen product over all causes."""
        features, at = self._new_rows(X), _read_times(times)
        self._models(cause)
        grid = np.append(self.event_times_[self.event_times_ < at.max()], at.max())
        position = np.searchsorted(grid, at, side="right")
        incidence = np.empty((len(features), len(at)))
        block = max(1, 2_000_000 // len(grid))
        for start in range(0, len(features), block):
            rows = slice(start, start + block)
            jumps = {
                other: self.predict_jumps(model, features.rows(rows), grid, [slice(None)])[0]
                for other, model in self.models_.items()
            }
            total = np.sum(list(jumps.values()), axis=0)
            alive = np.cumprod(np.vstack([np.ones_like(total[0]), 1 - np.minimum(total, 1)]), 0)
            steps = alive[:-1] * jumps[cause] / np.maximum(total, 1)
            incidence[rows] = np.pad(np.cumsum(steps, axis=0), [(1, 0), (0, 0)])[position].T
        return incidence

    def predict(self, X: Any, times: Any = None) -> Floats:
        """Cumulative hazards at `times`; without times, a risk score: their mean over follow-up."""
        if times is not None:
            return self.predict_cumulative_hazard(X, times)
        self._new_rows(X)
        events = self.event_times_ if len(self.event_times_) else np.zeros(1)
        spread = np.quantile(events, np.linspace(0, 1, 100))
        return self.predict_cumulative_hazard(X, spread).mean(axis=1)

    def _survival(self, model: Model | CovariateFree, features: Features, times: Floats) -> Floats:
        return np.exp(-self.predict_model(model, features, times))

    def _models(self, cause: int | None) -> list[Model | CovariateFree]:
        if cause is not None and cause not in self.models_:
            raise InputError(f"There is no cause {cause!r}. Choose from {listing(self.causes_)}.")
        return [model for other, model in self.models_.items() if cause in (None, other)]


class Classifier(_Estimator):
    """For two classes."""

    kind: ClassVar[Kind] = "probability"
    _estimator_type = "classifier"

    def fit(self, X: Any, y: Any) -> Any:
        encode_frame({"y": np.asarray(y)})
        self.classes_, outcome = np.unique(np.asarray(y), return_inverse=True)
        if len(self.classes_) != 2:
            raise InputError(f"y must have two classes, and has {listing(self.classes_)}.")
        features = self._training_rows(X, len(outcome))
        self.model_ = self.fit_model(features, outcome.astype(float), draw_seed())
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
        return float(np.mean(self.predict(X) == np.asarray(y)))


class Regressor(_Estimator):
    kind: ClassVar[Kind] = "mean"
    _estimator_type = "regressor"

    def fit(self, X: Any, y: Any) -> Any:
        outcome = encode_frame({"y": np.asarray(y)})
        if outcome.columns[0].levels is not None:
            raise InputError("y must hold numbers. For classes, use a classifier.")
        features = self._training_rows(X, len(outcome))
        self.model_ = self.fit_model(features, outcome.values[:, 0], draw_seed())
        return self

    def predict(self, X: Any) -> Floats:
        features = self._new_rows(X)
        return self.predict_model(self.model_, features)

    def score(self, X: Any, y: Any) -> float:
        """The coefficient of determination."""
        observed = np.asarray(y, dtype=float)
        return float(1 - np.mean((observed - self.predict(X)) ** 2) / observed.var())


def _read_times(times: Any) -> Floats:
    at = np.atleast_1d(np.asarray(times, dtype=float))
    if at.ndim != 1 or len(at) == 0 or not np.isfinite(at).all():
        raise InputError("times must be one finite number or a list of them.")
    return at
