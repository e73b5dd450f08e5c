"""Users' own learners: a pair of R functions in a file, or a Python object."""

from __future__ import annotations

import copy
import inspect
import os
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, ClassVar

import cloudpickle
import numpy as np
import pandas as pd

from ..common.arrays import Floats
from ..errors import InputError, LearnerError, LylError
from ..features import Features
from ..maths.follow_up import FollowUp
from ..r import session
from .base import Kind, Learner, Model, frame_for_r
from .interface import Classifier, HazardLearner, Regressor


class _Untrusted(Learner):
    is_users_own = True

    def _predict(self, model: Model, features: Features, times: Floats | None) -> Any:
        if times is None:
            return self._predict_at(model, features, None)
        # Users' functions may expect increasing times, and only then can a fall be seen.
        increasing, position = np.unique(times, return_inverse=True)
        hazard = self.checked(
            self._predict_at(model, features, increasing), len(features), increasing
        )
        if hazard.min() < 0 or np.any(np.diff(hazard, axis=0) < -1e-9):
            raise LearnerError(
                f"{self!r} returned cumulative hazards that are negative or decrease over time. "
                "Did it return survival curves?"
            )
        return hazard[position].T

    def _predict_at(self, model: Model, features: Features, times: Floats | None) -> Any:
        return super()._predict(model, features, times)


@dataclass(repr=False)
class _RFile(_Untrusted):
    """`path` defines `fit(x, y)`, and `predict(model, x)` or `predict(model, x, times)`."""

    path: str | os.PathLike[str]

    script = "user"

    def check(self, features: Features) -> None:
        # Read now, so that the code travels with the learner to machines that lack the file.
        try:
            self.code_ = Path(self.path).read_text(encoding="utf-8-sig")
        except (OSError, UnicodeDecodeError) as error:
            raise InputError(f"The learner file {str(self.path)!r} cannot be read: {error}.")
        super().check(features)

    def why_no_weights(self) -> str | None:
        takes_them = session.call(self.script, "takes_weights", code=self.code_).item()
        return None if takes_them else "its `fit` has no argument `weights`"

    def identity(self) -> Any:
        return repr(self), self.code_

    def _plan(self, features: Features) -> tuple[Any, dict[str, Any]]:
        return None, {"code": self.code_}

    def _encode(self, features: Features, inputs: Any) -> Any:
        return {**frame_for_r(features, labelled=True), "names": features.names}


class RHazard(_RFile, HazardLearner):
    """`y` has the columns time and event. `predict` gives a row of cumulative hazards a subject."""


class RClassifier(_RFile, Classifier):
    """`y` is 0 or 1. `predict` gives the probability of 1."""


class RRegressor(_RFile, Regressor):
    """`predict` gives the mean of `y`."""


@dataclass(repr=False)
class _PythonObject(_Untrusted):
    estimator: Any

    method: ClassVar[str]

    def __repr__(self) -> str:
        plain = type(self.estimator).__repr__ is object.__repr__
        return type(self.estimator).__name__ if plain else " ".join(repr(self.estimator).split())

    def check(self, features: Features) -> None:
        if isinstance(self.estimator, type):
            raise InputError(f"Give an instance, {self.estimator.__name__}(), not the class.")
        if not all(hasattr(self.estimator, name) for name in ("fit", self.method)):
            raise InputError(f"{self!r} needs the methods fit and {self.method} to serve here.")
        super().check(features)

    def why_no_weights(self) -> str | None:
        takes_them = "sample_weight" in inspect.signature(self.estimator.fit).parameters
        return None if takes_them else "its `fit` has no argument `sample_weight`"

    def identity(self) -> Any:
        import joblib  # slow to import

        try:
            return joblib.hash(self.estimator), inspect.getsource(type(self.estimator))
        except Exception:  # pickling fails in many ways, and a notebook's class has no source
            return cloudpickle.dumps(self.estimator)

    def _fit(self, features: Features, outcome: Floats, seed: int) -> Model:
        estimator = copy.deepcopy(self.estimator)
        options = estimator.get_params() if hasattr(estimator, "get_params") else {}
        for name, value in options.items():
            if name.split("__")[-1] == "random_state" and value is None:
                estimator.set_params(**{name: seed})
        y: Any = outcome.copy()
        if self.kind == "hazard":
            follow_up = FollowUp.from_outcome(outcome)
            y = follow_up.time.copy(), follow_up.event.copy()
        fit = estimator.fit
        if features.weights is not None:
            fit = partial(fit, sample_weight=features.weights.copy())
        self._guarded(fit, self._frame(features), y)
        return Model(estimator)

    def _predict_at(self, model: Model, features: Features, times: Floats | None) -> Any:
        method = getattr(model.fitted, self.method)
        return self._guarded(method, self._frame(features), *([] if times is None else [times]))

    def _frame(self, features: Features) -> pd.DataFrame:
        """scikit-learn takes numbers only, so factors become indicators."""
        return pd.get_dummies(features.to_frame(), prefix_sep="=", drop_first=True, dtype=float)

    def _guarded(self, method: Any, *arguments: Any) -> Any:
        try:
            return method(*arguments)
        except LylError:
            raise
        except Exception as error:  # the user's code may raise anything
            raise LearnerError(f"{self!r} raised {type(error).__name__}: {error}") from error


class PythonHazard(_PythonObject):
    kind: ClassVar[Kind] = "hazard"
    method = "predict_cumulative_hazard"

    def _frame(self, features: Features) -> pd.DataFrame:
        return features.to_frame()


class PythonClassifier(_PythonObject):
    kind: ClassVar[Kind] = "probability"
    method = "predict_proba"

    def _predict_at(self, model: Model, features: Features, times: Floats | None) -> Any:
        both = np.asarray(super()._predict_at(model, features, times))
        return both[:, 1] if both.shape == (len(features), 2) else both


class PythonRegressor(_PythonObject):
    kind: ClassVar[Kind] = "mean"
    method = "predict"

    def check(self, features: Features) -> None:
        super().check(features)
        if hasattr(self.estimator, "predict_proba"):
            raise InputError(f"{self!r} is a classifier, and this nuisance needs a regressor.")
