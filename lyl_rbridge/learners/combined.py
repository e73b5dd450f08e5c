"""Fitted learners that are made of others: a super learner, or a hazard with a model per arm."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from ..core.notes import gather_notes, note, raise_notes
from ..core.options.specs import DEFAULT_FOLDS
from ..core.types import Floats, Ints, Level
from ..errors import InputError, LearnerError
from ..features import Features
from ..method.follow_up import FollowUp
from ..method.grid import thin
from ..method.one_step import deal
from .base import CovariateFree, Fitted, Kind, Learner, Model, Training
from .interface import Classifier, HazardLearner, Regressor, StandAlone
from .losses import convex_weights, loss_for

POINTS_FOR_THE_LOSS = 50


@dataclass(frozen=True)
class Part:
    """`fitted` has one model, or is None for a candidate that failed or was left out."""

    name: str
    fitted: StandAlone | None
    weight: float = 1.0
    loss: float | None = None
    remark: str | None = None


@dataclass(repr=False)
class _Combined(StandAlone):
    """Its models are lists of parts."""

    written: str = ""  # as the user would

    def __repr__(self) -> str:
        return self.written

    def parts(self, cause: Level | None = None) -> dict[str, Any]:
        """The fitted learners within: a stack's by candidate, and those per arm by arm."""
        model = self._models[cause := self._one_cause(cause)]
        listed = model.fitted if isinstance(model, Model) else []
        parts = {one.name: one.fitted for one in listed if one.fitted}
        if isinstance(self, HazardLearner):
            lacks = self._lacks_competitors or len(self.models_) > 1
            parts = {name: one.as_hazard_of(cause, lacks) for name, one in parts.items()}
        return {name: one.as_given() for name, one in parts.items()}

    def _shares(
        self, parts: list[Part], features: Features
    ) -> Iterator[tuple[Any, Part, Features]]:
        """Each part's share of each row's prediction, and the columns that it takes."""
        return ((one.weight, one, features) for one in parts if one.weight)

    def _each(self, model: Model, features: Features) -> Iterator[tuple[Any, Learner, Any, Any]]:
        for share, part, own in self._shares(model.fitted, features):
            assert part.fitted is not None
            yield share, part.fitted, *part.fitted._models.values(), own

    def _predict(self, model: Model, features: Features, times: Floats | None) -> Any:
        each = self._each(model, features)
        return np.transpose(sum(s * one.predict_model(m, x, times) for s, one, m, x in each))

    def predict_jumps(
        self, model: Fitted, features: Features, times: Floats, grids: Sequence[Ints | slice]
    ) -> list[Floats]:
        if isinstance(model, CovariateFree):
            return super().predict_jumps(model, features, times, grids)
        each = [
            [share * jumps for jumps in one.predict_jumps(own, x, times, grids)]
            for share, one, own, x in self._each(model, features)
        ]
        return [np.sum(on_grid, axis=0) for on_grid in zip(*each, strict=True)]

    def _options_as_written(
        self, model: Model, features: Features, training: Training
    ) -> dict[str, Any]:
        raise InputError(f"{self!r} holds several models. Call to_r() on one of its parts().")


class HazardPerArm(_Combined, HazardLearner):
    """The arm is the last column."""

    def _shares(
        self, parts: list[Part], features: Features
    ) -> Iterator[tuple[Any, Part, Features]]:
        arms, others = features.values[:, -1], features.without((len(features.columns) - 1,))
        if not np.isin(arms, range(len(parts))).all():
            raise InputError(f"{features.names[-1]!r} must hold the arms, 0 and 1.")
        return ((arms == code, one, others) for code, one in enumerate(parts))

    def _summarise(self, model: Model, training: Training, **more: Any) -> pd.DataFrame:
        return pd.concat({one.name: one.fitted.summary() for one in model.fitted}, names=["arm"])


@dataclass(repr=False)
class Stacked(_Combined):
    candidates: Sequence[StandAlone] = field(default_factory=list)

    def check(self, features: Features) -> None:
        for one in self.candidates:
            one.check(features)

    def _summarise(self, model: Model, training: Training, **more: Any) -> pd.DataFrame:
        table = pd.DataFrame(map(vars, model.fitted)).drop(columns="fitted")
        return table.astype({"loss": float}).set_index("name").rename_axis("learner")

    def _fit(self, features: Features, outcome: Floats, seed: int) -> Model:
        times, judged = None, outcome
        if self.kind == "hazard":
            follow_up = FollowUp.from_outcome(outcome)
            times = thin(follow_up.time[follow_up.event > 0], POINTS_FOR_THE_LOSS)
            judged = follow_up.rounded_up(times).as_outcome()
        loss = loss_for(self.kind, features.weights_or_ones, judged, times)
        folds = deal([self.response(outcome)], DEFAULT_FOLDS, seed)
        training = Training(features, outcome, seed)
        tried = [_cross_validated(one, training, folds, times) for one in self.candidates]
        summaries = {k: loss.summarise(one) for k, (_, one) in enumerate(tried) if one is not None}
        if not summaries:
            raise LearnerError(f"In {self!r} every candidate failed: {tried[0][0].remark}")
        sound = [k for k in summaries if tried[k][0].remark is None]
        for part in (tried[k][0] for k in summaries if k not in sound):
            note("candidate_diverged" if sound else "all_diverged", part.name, remark=part.remark)
        usable = sound or list(summaries)
        parts = [part for part, _ in tried]
        for k, weight in zip(
            usable, convex_weights(loss, [summaries[k] for k in usable]), strict=True
        ):
            mean_loss = float(loss.by_subject(summaries[k]).mean())
            parts[k] = replace(parts[k], weight=weight, loss=mean_loss)
        return Model(parts)


def _cross_validated(
    candidate: StandAlone, training: Training, folds: Ints, times: Floats | None
) -> tuple[Part, Floats | None]:
    """Its fit to all rows, with a remark if any fit diverged, and its held-out predictions."""
    (features, outcome), seed, name = training.data, training.seed, repr(candidate)
    held_out = np.empty(len(features) if times is None else (len(times), len(features)))
    try:
        with gather_notes() as notes:
            for own in (folds == fold for fold in np.unique(folds)):
                model = candidate.fit_as_weighted(features.rows(~own), outcome[~own], seed)
                if times is None:
                    held_out[own] = candidate.predict_model(model, features.rows(own))
                else:
                    (jumps,) = candidate.predict_jumps(
                        model, features.rows(own), times, [slice(None)]
                    )
                    held_out[:, own] = np.minimum(jumps, 1)
            whole = candidate.fitted_to(
                candidate.fit_as_weighted(features, outcome, seed), training
            )
    except LearnerError as error:
        note("candidate_failed", name, error=str(error))
        return Part(name, None, weight=0.0, remark=str(error)), None
    raise_notes(one for one in notes if one.kind != "diverged")
    remark = next((str(one) for one in notes if one.kind == "diverged"), None)
    return Part(name, whole, weight=0.0, remark=remark), held_out


class StackedHazard(Stacked, HazardLearner):
    pass


class StackedClassifier(Stacked, Classifier):
    pass


class StackedRegressor(Stacked, Regressor):
    pass


STACKED: dict[Kind, type[Stacked]] = {
    one.kind: one for one in (StackedHazard, StackedClassifier, StackedRegressor)
}


def mean_of(batches: list[StandAlone]) -> StandAlone:
    """Of one forest that was grown in parts."""
    if len(batches) == 1:
        return batches[0]
    first, share = batches[0], 1 / len(batches)
    parts = [Part(f"batch {k}", one, share) for k, one in enumerate(batches, start=1)]
    return STACKED[first.kind](repr(first)).fitted_to(Model(parts), *first.trainings_.values())
