"""Forests from randomForestSRC and ranger. An option left as None takes the package's default."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

from ..core.types import Floats, Ints
from ..features import Features
from ..r import session
from .base import (
    CovariateFree,
    Fitted,
    Learner,
    frame_for_r,
    jumps_of_hazard,
    jumps_of_survival,
    require_choice,
    require_count,
)
from .interface import Classifier, HazardLearner, Regressor

_NEEDS_REPLACEMENT = "only samples with replacement can be drawn in proportion to them"


class Forest(Learner):
    # What this package calls the options that out-of-bag fitting sets.
    trees_option: ClassVar[str]
    node_size_option: ClassVar[str]
    sampling_options: ClassVar[tuple[str, ...]]

    def out_of_bag(
        self, features: Features, outcome: Floats, samples: Ints, seed: int, times: Floats | None
    ) -> Floats:
        """Each row's prediction from the trees whose column of `samples` lacks it.

        Hazards come as jumps with axes (time, subject).
        """
        values = session.call(
            self.script,
            "out_of_bag",
            x=frame_for_r(features),
            y=outcome,
            kind=self.kind,
            options=self._plan(features)[1],
            seed=seed,
            samples=samples,
            times=times,
        )
        return values if times is None else self._jumps_of(values.T)

    def _jumps_of(self, curves: Floats) -> Floats:
        return jumps_of_hazard(curves)


@dataclass(repr=False)
class _Rfsrc(Forest):
    ntree: int | None = None
    mtry: int | None = None
    nodesize: int | None = None
    nodedepth: int | None = None
    nsplit: int | None = None
    splitrule: str | None = None
    sampsize: int | None = None
    samptype: str | None = None

    script = "rfsrc"
    packages = ("randomForestSRC",)
    trees_option, node_size_option = "ntree", "nodesize"
    sampling_options = ("sampsize", "samptype")

    def check(self, features: Features) -> None:
        super().check(features)
        for name in ("ntree", "mtry", "nodesize", "sampsize"):
            require_count(self, name)
        for name in ("nodedepth", "nsplit"):
            require_count(self, name, lowest=0)
        require_choice(self, "samptype", ("swor", "swr"))

    def why_no_weights(self) -> str | None:
        return _NEEDS_REPLACEMENT if self.samptype == "swor" else None


@dataclass(repr=False)
class SurvivalForest(_Rfsrc, HazardLearner):
    """`randomForestSRC::rfsrc`. As in the paper, jumps come from the ensemble's `survival`."""

    ntime: int | None = None

    def check(self, features: Features) -> None:
        super().check(features)
        require_count(self, "ntime", lowest=0)

    def predict_jumps(
        self, model: Fitted, features: Features, times: Floats, grids: Sequence[Ints | slice]
    ) -> list[Floats]:
        if isinstance(model, CovariateFree):
            return super().predict_jumps(model, features, times, grids)
        x = frame_for_r(features)
        curves = session.call(self.script, "survival", model=model.fitted, x=x, times=times)
        survival = self.checked(curves, len(features), times)
        return [jumps_of_survival(survival[positions]) for positions in grids]

    def _jumps_of(self, curves: Floats) -> Floats:
        return jumps_of_survival(curves)


class ForestClassifier(_Rfsrc, Classifier):
    """`randomForestSRC::rfsrc` for two classes."""


class ForestRegressor(_Rfsrc, Regressor):
    """`randomForestSRC::rfsrc` for a number."""


@dataclass(repr=False)
class _Ranger(Forest):
    """Options are ranger's, with underscores for its dots."""

    num_trees: int | None = None
    mtry: int | None = None
    min_node_size: int | None = None
    max_depth: int | None = None
    splitrule: str | None = None
    num_random_splits: int | None = None
    sample_fraction: float | None = None
    replace: bool | None = None

    script = "ranger"
    packages = ("ranger", "survival")
    trees_option, node_size_option = "num_trees", "min_node_size"
    sampling_options = ("sample_fraction", "replace")

    def check(self, features: Features) -> None:
        super().check(features)
        for name in ("num_trees", "mtry", "min_node_size", "num_random_splits"):
            require_count(self, name)
        require_count(self, "max_depth", lowest=0)

    def why_no_weights(self) -> str | None:
        return None if self.replace in (None, True) else _NEEDS_REPLACEMENT


@dataclass(repr=False)
class RangerSurvival(_Ranger, HazardLearner):
    """`ranger::ranger`. Event times are rounded up to at most `ntime` values; 0 keeps them all."""

    ntime: int = 0

    def check(self, features: Features) -> None:
        super().check(features)
        require_count(self, "ntime", lowest=0)


class RangerClassifier(_Ranger, Classifier):
    """`ranger::ranger` as a probability forest."""


class RangerRegressor(_Ranger, Regressor):
    """`ranger::ranger` for a number."""
