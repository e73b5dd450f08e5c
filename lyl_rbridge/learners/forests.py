"""Forests from randomForestSRC and ranger. An option left as None takes the package's default."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import pandas as pd

from ..core.types import Floats, Ints, Level
from ..errors import InputError
from ..features import Features
from ..r import session
from .base import (
    CovariateFree,
    Fitted,
    Model,
    Training,
    frame_for_r,
    jumps_of_hazard,
    jumps_of_survival,
    require_choice,
    require_count,
)
from .interface import Classifier, HazardLearner, Regressor, StandAlone

_NEEDS_REPLACEMENT = "only samples with replacement can be drawn in proportion to them"


class Forest(StandAlone):
    # What this package calls the options that out-of-bag fitting sets.
    trees_option: ClassVar[str]
    node_size_option: ClassVar[str]
    sampling_options: ClassVar[tuple[str, ...]]
    permutation: ClassVar[str]  # and that kind of importance

    def oob_error(self, cause: Level | None = None) -> float:
        """The package's own out-of-bag error. For a hazard that is 1 - the concordance."""
        model, training = self._inspected(self._one_cause(cause))
        if isinstance(model, CovariateFree):
            raise InputError(f"{self!r} had nothing to learn from, so it has no trees.")
        return session.call("summaries", "oob_error", model=self.in_r(model, training)).item()

    def _summarise(self, model: Model, training: Training, **more: Any) -> pd.DataFrame:
        table = super()._summarise(model, training, importance=self.permutation)
        return table.assign(measure="permutation")

    def _options_as_written(
        self, model: Model, features: Features, training: Training
    ) -> dict[str, Any]:
        return self._plan(features)[1] | {"samples": training.samples}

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

    def grown_on_samples(self, training: Training) -> StandAlone:
        """The trees of `out_of_bag`, which that does not keep."""
        options = self._plan(training.features)[1] | {"samples": training.samples}
        model = self._fit_planned(*training.data, training.seed, None, options)
        return self.fitted_to(model, training)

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
    sampling_options, permutation = ("sampsize", "samptype"), "permute"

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
        if str(self.splitrule).startswith("logrankCR"):
            raise InputError(
                f"{self!r}: that rule is for one forest of all causes. Here each cause has its own "
                "forest, so leave out splitrule."
            )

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
    sampling_options, permutation = ("sample_fraction", "replace"), "permutation"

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
