"""Out-of-sample predictions of one nuisance for every row, from a learner, a forest or a stack."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..arrays import Floats
from ..errors import LearnerError
from ..features import Features
from ..learners import OutOfBag, PerArm, Stack
from ..learners.base import Model
from ..maths.losses import convex_weights
from ..notes import gather_notes, note
from ..seeds import derive_seed
from .balancing import balance
from .hazards import ArmHazards, arm_seed, fit_hazard
from .out_of_bag import OutOfBagFit, loss_for
from .problem import HazardOutcome, Problem, located

# How `marking_divergence` in frames.R begins a warning.
DIVERGED = "the fit diverged"
# A candidate's predictions, and its row in the table of learners.
Tried = tuple[Floats, dict[str, Any]]


@dataclass(frozen=True)
class Nuisance:
    """Hazards have `times`, and come as jumps with axes (arm, grid point, subject)."""

    problem: Problem
    kind: str
    features: Features
    outcome: Floats
    times: Floats | None
    seed: int

    def predict(self, specification: Any) -> tuple[Floats, list[dict[str, Any]]]:
        """The predictions, and each candidate's loss and weight."""
        stacked = isinstance(specification, Stack)
        candidates = specification.candidates if stacked else [specification]
        tried = [self._try(one) if stacked else self._predict_one(one) for one in candidates]
        working = [(prediction, row) for prediction, row in tried if prediction is not None]
        if not working:
            raise LearnerError(f"every candidate failed. The first: {tried[0][1]['remark']}")
        if stacked:
            working = _without_diverged(working)
        loss = loss_for(self.kind, self.outcome, self.times)
        summaries = [loss.summarise(self._as_observed(prediction)) for prediction, _ in working]
        weights = convex_weights(loss, summaries) if len(working) > 1 else np.ones(1)
        blend = np.zeros_like(working[0][0])
        for weight, summary, (prediction, row) in zip(weights, summaries, working):
            row.update(loss=float(loss.by_subject(summary).mean()), weight=float(weight))
            blend += float(weight) * prediction
        if stacked and specification.balanced:
            blend = balance(self.features, self.outcome, blend)
        return blend, [row for _, row in tried]

    def _try(self, candidate: Any) -> tuple[Floats | None, dict[str, Any]]:
        # A candidate's warnings stay in the table: the loss judges one that merely struggled.
        try:
            with gather_notes() as notes:
                prediction, row = self._predict_one(candidate)
        except LearnerError as error:
            note("candidate_failed", repr(candidate), error=str(error))
            return None, _row(candidate, remark=str(error))
        gravest_first = sorted(notes, key=lambda one: one.kind != "diverged")
        return prediction, {**row, "remark": str(gravest_first[0]) if notes else None}

    def _predict_one(self, candidate: Any) -> tuple[Floats | None, dict[str, Any]]:
        if isinstance(candidate, OutOfBag):
            prediction, node_sizes = self._out_of_bag(candidate.learner)
            return prediction, _row(candidate, node_size=node_sizes)
        return self._cross_fit(candidate), _row(candidate)

    def _as_observed(self, prediction: Floats) -> Floats:
        if self.times is None:
            return prediction
        return np.where(self.problem.cohort.treatment == 1, prediction[1], prediction[0])

    def _empty(self) -> Floats:
        rows = len(self.features)
        # Single precision halves the largest arrays of a run, at a cost far below any SE.
        return np.empty(rows) if self.times is None else np.empty((2, len(self.times), rows), "f4")

    def _out_of_bag(self, forest: Any) -> tuple[Floats, str | None]:
        cohort, prediction = self.problem.cohort, self._empty()
        if self.times is None:
            parts = [(prediction, np.arange(len(cohort)), self.seed)]
        else:
            parts = [
                (
                    prediction[a],
                    np.flatnonzero(cohort.treatment == a),
                    arm_seed(cohort, a, self.seed),
                )
                for a in (0, 1)
            ]
        node_sizes = []
        for part, training, seed in parts:
            part[:], node_size = OutOfBagFit(
                forest, self.features, self.outcome, self.times, training, cohort.clusters, seed
            ).predict()
            node_sizes.append(str(node_size or "-"))
        return prediction, ", ".join(node_sizes)

    def _cross_fit(self, learner: Any) -> Floats:
        folds = self.problem.folds
        models = self._fit_folds(learner)
        prediction = self._empty()
        for fold in range(folds.max() + 1):
            with located(place=f"fold {self.problem.cohort.fold_label(fold)}"):
                self._predict_fold(learner, fold, models and models[fold], prediction)
        return prediction

    def _fit_folds(self, learner: Any) -> list[Model] | None:
        if isinstance(learner, PerArm):
            return None
        features = self.features if self.times is None else self.problem.cohort.with_treatment()
        return learner.fit_folds(features, self.outcome, self.problem.folds)

    def _predict_fold(self, learner: Any, fold: int, model: Any, prediction: Floats) -> None:
        """`model` is the fold's, if it has been fitted already."""
        cohort, seed = self.problem.cohort, derive_seed(self.seed, fold)
        training, held_out = self.problem.split(fold)
        if self.times is None:
            if model is None:
                model = learner.fit_model(
                    self.features.rows(training), self.outcome[training], seed
                )
            prediction[held_out] = learner.predict_model(model, self.features.rows(held_out))
            return
        if model is None:
            outcome = HazardOutcome(self.outcome, self.times)
            hazard = fit_hazard(learner, cohort, training, outcome, seed)
        else:
            hazard = ArmHazards(learner, [model], self.times)
        for rows in self.problem.blocks(held_out):
            prediction[..., rows] = np.minimum(hazard.jumps(cohort, rows, [slice(None)])[0], 1)


def _without_diverged(working: list[Tried]) -> list[Tried]:
    """The loss sees neither a subject's other arm nor the time after exit, where a model with an
    infinite coefficient can predict anything. So it cannot be left to judge such a model."""
    sound = [one for one in working if DIVERGED not in (one[1]["remark"] or "")]
    if not sound:
        note("all_diverged", remark=working[0][1]["remark"])
        return working
    for _, row in working:
        if DIVERGED in (row["remark"] or ""):
            note("candidate_diverged", row["learner"], remark=row["remark"])
    return sound


def _row(candidate: Any, **known: Any) -> dict[str, Any]:
    blank = {"loss": None, "weight": 0.0, "node_size": None, "remark": None}
    return {"learner": repr(candidate), **blank, **known}
