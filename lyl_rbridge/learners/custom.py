"""Users' own learners: a pair of R functions in a file, or a Python object."""

import copy
import inspect
import os
import re
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from ..core.types import Floats
from ..errors import InputError, LearnerError, LylError, WorkerError, listing
from ..features import Features
from ..method.follow_up import FollowUp
from ..r import session
from .base import Fitted, Learner, Model, Training, frame_for_r
from .fingerprint import Fingerprint, fingerprint_of, unique
from .interface import Classifier, HazardLearner, Regressor, StandAlone
from .modules import digest_of


class _Untrusted(Learner):
    is_users_own = True
    fingerprint_ = Fingerprint()  # as of the last `check`

    def identity(self) -> Any:
        return repr(self), self.fingerprint_.settings, self.fingerprint_.code

    def users_code(self) -> str | None:
        return self.fingerprint_.code

    def _summarise(self, model: Model, training: Training, **more: Any) -> pd.DataFrame:
        raise InputError(f"{self!r} is your own model, and has no summary. to_r() gives it to you.")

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
        self.code_ = self._read()
        self.sourced_ = self._files_read_by(self.code_)
        code = unique() if self.sourced_ is None else repr(self.sourced_) if self.sourced_ else None
        self.fingerprint_ = Fingerprint(self.code_, code)
        super().check(features)

    def fingerprint_now(self) -> object:
        sourced = self._files_read_by(code := self._read())
        return code, unique() if sourced is None else sourced

    def _read(self) -> str:
        try:
            return Path(self.path).read_text(encoding="utf-8-sig")
        except (OSError, UnicodeDecodeError) as error:
            raise InputError(
                f"The learner file {str(self.path)!r} cannot be read: {error}."
            ) from None

    def _files_read_by(self, code: str) -> dict[str, str | None] | None:
        """Their digests by path, or None if only running the code would tell which they are."""
        found = session.call(self.script, "files_read", code=code)
        if not found["known"].item():
            return None
        return {str(path): digest_of(Path(path)) for path in found["paths"]}

    def _fit(self, features: Features, outcome: Floats, seed: int) -> Model:
        sourced = getattr(self, "sourced_", None) or {}
        scripts = [path for path in sourced if path.lower().endswith(".r")]  # it may write to data
        if changed := [path for path in scripts if digest_of(Path(path)) != sourced[path]]:
            raise WorkerError(
                f"{self!r} reads {listing(changed)}, which has changed since the analysis began, "
                "or differs on a worker. Give every worker the same file, and run it again."
            )
        return super()._fit(features, outcome, seed)

    def why_no_weights(self) -> str | None:
        takes_them = session.call(self.script, "takes_weights", code=self.code_).item()
        return None if takes_them else "its `fit` has no argument `weights`"

    def _plan(self, features: Features) -> tuple[Any, dict[str, Any]]:
        return None, {"code": self.code_}

    def _encode(self, features: Features, inputs: Any) -> Any:
        return {**frame_for_r(features, labelled=True), "names": features.names}

    def in_r(self, model: Fitted, training: Training, **more: Any) -> session.RObject:
        if not isinstance(model, Model):
            return super().in_r(model, training)
        return session.call(self.script, "own_model", model=model.fitted)


class RHazard(_RFile, HazardLearner):
    """`y` has the columns time and event. `predict` gives a row of cumulative hazards a subject."""


class RClassifier(_RFile, Classifier):
    """`y` is 0 or 1. `predict` gives the probability of 1."""


class RRegressor(_RFile, Regressor):
    """`predict` gives the mean of `y`."""


@dataclass(repr=False)
class _PythonObject(_Untrusted, StandAlone):
    estimator: Any

    method: ClassVar[str]

    def __repr__(self) -> str:
        plain = type(self.estimator).__repr__ is object.__repr__
        text = type(self.estimator).__name__ if plain else " ".join(repr(self.estimator).split())
        return re.sub(r" at 0x[0-9a-fA-F]+", "", text)  # an address differs in each process

    def check(self, features: Features) -> None:
        if isinstance(self.estimator, type):
            raise InputError(f"Give an instance, {self.estimator.__name__}(), not the class.")
        if not all(hasattr(self.estimator, name) for name in ("fit", self.method)):
            raise InputError(f"{self!r} needs the methods fit and {self.method} to serve here.")
        self.fingerprint_ = fingerprint_of(self.estimator)
        self.fingerprint_.require_unedited(repr(self))
        super().check(features)

    def as_given(self) -> Any:
        (model,) = self._models.values()
        return model.fitted if isinstance(model, Model) else self

    def why_no_weights(self) -> str | None:
        takes_them = "sample_weight" in inspect.signature(self.estimator.fit).parameters
        return None if takes_them else "its `fit` has no argument `sample_weight`"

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
        self._require_same_modules()
        try:
            return method(*arguments)
        except LylError:
            raise
        except Exception as error:  # the user's code may raise anything
            raise LearnerError(f"{self!r} raised {type(error).__name__}: {error}") from error
        finally:
            self._require_same_modules()  # it may have imported more

    def _require_same_modules(self) -> None:
        """Not a LearnerError, which a super learner would pass over and a checkpoint would keep."""
        if outdated := self.fingerprint_.files.outdated():
            raise WorkerError(
                f"{self!r} uses the module {listing(outdated)}, and this process has another "
                "version of it than the analysis began with. On Dask, give the workers the new "
                "file and restart them, as with client.restart(). Then run the analysis again."
            )


class PythonHazard(_PythonObject, HazardLearner):
    method = "predict_cumulative_hazard"

    def _frame(self, features: Features) -> pd.DataFrame:
        return features.to_frame()


class PythonClassifier(_PythonObject, Classifier):
    method = "predict_proba"

    def _predict_at(self, model: Model, features: Features, times: Floats | None) -> Any:
        both = np.asarray(super()._predict_at(model, features, times))
        return both[:, 1] if both.shape == (len(features), 2) else both


class PythonRegressor(_PythonObject, Regressor):
    method = "predict"

    def check(self, features: Features) -> None:
        super().check(features)
        if hasattr(self.estimator, "predict_proba"):
            raise InputError(f"{self!r} is a classifier, and this nuisance needs a regressor.")
