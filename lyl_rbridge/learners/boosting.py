"""Gradient-boosted trees from R's lightgbm."""

from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from ..core import tuning
from ..core.types import Floats, Ints
from ..errors import InputError
from ..features import Features
from ..r import session
from ..r.versions import BOOSTER_PACKAGE, r_versions
from .base import Kind, Learner, Model, Training, frame_for_r, inverse_link, require_count
from .interface import Classifier, HazardLearner, Regressor

# lightgbm allows no more leaves than a tree of this depth has.
_DEEPEST = 17
# lightgbm's own default. Below it a leaf can be empty, so that lightgbm aborts or diverges.
_LEAST_HESSIAN = 0.001


@dataclass(frozen=True)
class FoldBoosters:
    """Several folds share a booster, which has seen none of them."""

    kind: Kind
    boosters: list[session.RObject]
    folds: int

    def model(self, fold: int) -> Model:
        """A hazard's still lacks its baseline."""
        return Model(self.boosters[fold % len(self.boosters)])

    def by_fold(self, features: Features) -> Floats:
        """With axes (fold, subject)."""
        each = np.array([self._predict(one, features) for one in self.boosters])
        return each[np.arange(self.folds) % len(self.boosters)]

    def held_out(self, features: Features, folds: Ints) -> Floats:
        """Each subject's prediction from the booster of their own fold."""
        found, groups = np.empty(len(features)), folds % len(self.boosters)
        for group in np.unique(groups):
            own = groups == group
            found[own] = self._predict(self.boosters[group], features.rows(own))
        return found

    def _predict(self, booster: session.RObject, features: Features) -> Floats:
        x = frame_for_r(features)
        return inverse_link(
            self.kind, session.call("lightgbm", "linear_predictor", model=booster, x=x)
        )


@dataclass(repr=False)
class Boosted(Learner):
    """Options are lightgbm's. The defaults are for shallow trees, each of which changes little."""

    num_iterations: int | None = None
    learning_rate: float = tuning.LEARNING_RATE
    max_depth: int = tuning.BOOSTED_DEPTH
    min_data_in_leaf: int = tuning.FEWEST_ROWS_IN_A_LEAF
    min_sum_hessian_in_leaf: float = tuning.LEAST_INFORMATION_IN_A_LEAF
    lambda_l2: float = tuning.LEAF_PENALTY

    script = "lightgbm"
    packages = (BOOSTER_PACKAGE,)
    fewest_events = 10

    def check(self, features: Features) -> None:
        super().check(features)
        for name in ("num_iterations", "max_depth", "min_data_in_leaf"):
            require_count(self, name)
        self._require_within("max_depth", 1, _DEEPEST)
        self._require_within("learning_rate", 0.001, 1)
        self._require_within("min_sum_hessian_in_leaf", _LEAST_HESSIAN, 10**9)
        for name in ("min_data_in_leaf", "lambda_l2"):
            self._require_within(name, 0, 10**9)

    def _require_within(self, name: str, lowest: float, highest: float) -> None:
        value = getattr(self, name)
        is_number = isinstance(value, Real) and not isinstance(value, bool)
        if not (is_number and lowest <= float(value) <= highest):
            raise InputError(f"{self!r}: {name} must be a number from {lowest} to {highest:,}.")

    def identity(self) -> Any:
        return repr(self), r_versions()["r_packages"][BOOSTER_PACKAGE]

    def _plan(self, features: Features) -> tuple[Any, dict[str, Any]]:
        choice = {"folds": tuning.BOOSTED_FOLDS, "checks": np.array(tuning.TREES_CHECKED)}
        return None, {"lightgbm": super()._plan(features)[1], **choice}

    def _summarise(self, model: Model, training: Training, **more: Any) -> pd.DataFrame:
        gain = session.call(self.script, "gain", model=model.fitted)
        names = pd.Index(training.features.names, name="covariate")
        return pd.DataFrame({"importance": gain, "measure": "share of the gain"}, names)

    def fit_folds(
        self, features: Features, outcome: Floats, folds: Ints, count: int
    ) -> FoldBoosters | None:
        """The folds share their number of trees. None where they must be fitted one by one."""
        groups = min(count, tuning.BOOSTED_FOLDS)
        if self.nothing_to_learn(features, outcome) or np.ptp(folds % groups) == 0:
            return None
        features = self._weighted_for_fitting(features, outcome)
        boosters = session.call(
            self.script,
            "fit_folds",
            x=frame_for_r(features),
            y=outcome,
            kind=self.kind,
            options=self._plan(features)[1],
            groups=folds % groups,
            count=groups,
            weights=features.weights,
        )
        return FoldBoosters(self.kind, boosters, count)


class BoostedCox(Boosted, HazardLearner):
    """Trees from lightgbm, boosted on Cox's partial likelihood, with Breslow's baseline."""


class BoostedClassifier(Boosted, Classifier):
    """`lightgbm::lgb.train` with the logistic loss."""


class BoostedRegressor(Boosted, Regressor):
    """`lightgbm::lgb.train` with squared error."""
