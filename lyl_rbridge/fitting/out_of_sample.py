"""Out-of-sample predictions of one nuisance for every row, from a learner, a forest or a stack.

Hazards come as jumps with axes (arm, grid point, subject).
"""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats
from ..document import LearnerRow
from ..errors import LearnerError
from ..learners.base import Learner, Model
from ..learners.composite import Candidate, OutOfBag, PerArm, Stack
from ..learners.forests import Forest
from ..maths.losses import convex_weights
from ..notes import gather_notes, note
from .hazards import ArmHazards, arm_seed
from .nuisances import Nuisance
from .out_of_bag import OutOfBagFit, loss_for
from .problem import located


@dataclass
class Attempt:
    """A candidate's row in the table of learners, and its predictions unless it failed."""

    row: LearnerRow
    prediction: Floats | None = None
    diverged: bool = False


def predict_out_of_sample(nuisance: Nuisance) -> tuple[Floats, list[LearnerRow]]:
    """The predictions, and each candidate's loss and weight."""
    if isinstance(nuisance.specification, Stack):
        attempts = [_try(nuisance, one) for one in nuisance.specification.candidates]
        usable = _usable(attempts)
    else:
        usable = attempts = [_predict(nuisance, nuisance.specification)]
    predictions = [one.prediction for one in usable if one.prediction is not None]
    among = nuisance.among
    loss = loss_for(
        nuisance.kind, nuisance.features.rows(among), nuisance.outcome[among], nuisance.times
    )
    summaries = [loss.summarise(_as_observed(nuisance, one)) for one in predictions]
    weights = convex_weights(loss, summaries) if len(usable) > 1 else np.ones(1)
    blend = np.zeros_like(predictions[0])
    for attempt, weight, summary, prediction in zip(usable, weights, summaries, predictions):
        attempt.row["loss"] = float(loss.by_subject(summary).mean())
        attempt.row["weight"] = float(weight)
        blend += float(weight) * prediction
    return blend, [one.row for one in attempts]


def _usable(attempts: list[Attempt]) -> list[Attempt]:
    """The loss sees neither a subject's other arm nor the time after exit, where a model with an
    infinite coefficient can predict anything. So it cannot be left to judge such a model."""
    working = [one for one in attempts if one.prediction is not None]
    if not working:
        raise LearnerError(f"every candidate failed. The first: {attempts[0].row['remark']}")
    if all(one.diverged for one in working):
        note("all_diverged", remark=working[0].row["remark"])
        return working
    for one in working:
        if one.diverged:
            note("candidate_diverged", one.row["learner"], remark=one.row["remark"])
    return [one for one in working if not one.diverged]


def _try(nuisance: Nuisance, candidate: Candidate) -> Attempt:
    # A candidate's warnings stay in the table: the loss judges one that merely struggled.
    try:
        with gather_notes() as notes:
            attempt = _predict(nuisance, candidate)
    except LearnerError as error:
        note("candidate_failed", repr(candidate), error=str(error))
        return Attempt(_row(nuisance, candidate, remark=str(error)))
    if notes:
        gravest = min(notes, key=lambda one: one.kind != "diverged")
        attempt.row["remark"], attempt.diverged = str(gravest), gravest.kind == "diverged"
    return attempt


def _predict(nuisance: Nuisance, candidate: Candidate) -> Attempt:
    if isinstance(candidate, OutOfBag):
        prediction, node_sizes = _out_of_bag(nuisance, candidate.learner)
        return Attempt(_row(nuisance, candidate, node_size=node_sizes), prediction)
    return Attempt(_row(nuisance, candidate), _cross_fit(nuisance, candidate))


def _row(
    nuisance: Nuisance, one: Candidate, node_size: str | None = None, remark: str | None = None
) -> LearnerRow:
    return LearnerRow(
        nuisance=nuisance.name,
        learner=repr(one),
        loss=None,
        weight=0.0,
        node_size=node_size,
        remark=remark,
    )


def _as_observed(nuisance: Nuisance, prediction: Floats) -> Floats:
    if nuisance.times is None:
        return prediction[nuisance.among]
    arm = nuisance.problem.cohort.treatment
    return np.take_along_axis(prediction, arm[None, None], axis=0)[0]


def _empty(nuisance: Nuisance) -> Floats:
    cohort = nuisance.problem.cohort
    if nuisance.times is None:
        return np.empty(len(cohort))
    # Single precision halves the largest arrays of a run, at a cost far below any SE.
    return np.empty((len(cohort.arms), len(nuisance.times), len(cohort)), np.float32)


def _out_of_bag(nuisance: Nuisance, forest: Forest) -> tuple[Floats, str]:
    cohort, prediction = nuisance.problem.cohort, _empty(nuisance)
    parts = [(prediction, nuisance.among, nuisance.seed)]
    if nuisance.times is not None:
        parts = [
            (part, cohort.treatment == arm, arm_seed(cohort, arm, nuisance.seed))
            for arm, part in enumerate(prediction)
        ]
    data, node_sizes = (nuisance.features, nuisance.outcome, nuisance.times), []
    for part, training, seed in parts:
        fit = OutOfBagFit(forest, *data, np.flatnonzero(training), cohort.clusters, seed)
        part[:], node_size = fit.predict()
        node_sizes.append(str(node_size or "-"))
    return prediction, ", ".join(node_sizes)


def _cross_fit(nuisance: Nuisance, learner: Learner | PerArm) -> Floats:
    problem, prediction = nuisance.problem, _empty(nuisance)
    models = _fit_together(nuisance, learner)
    for fold in problem.fold_numbers:
        held_out = problem.split(fold)[1]
        with located(place=problem.place(fold)):
            if nuisance.times is None:
                assert isinstance(learner, Learner)
                prediction[held_out] = nuisance.predict_fold(learner, fold, models.get(fold))
                continue
            if fold in models and isinstance(learner, Learner):
                hazard = ArmHazards(learner, [models[fold]], nuisance.times)
            else:
                hazard = nuisance.fit_hazard(learner, fold)
            for rows in problem.blocks(held_out):
                (jumps,) = hazard.jumps(problem.cohort, rows, [slice(None)])
                prediction[..., rows] = np.minimum(jumps, 1)
    return prediction


def _fit_together(nuisance: Nuisance, learner: Learner | PerArm) -> dict[int, Model]:
    """Each fold's model, if the learner can share work between them."""
    problem, among = nuisance.problem, nuisance.among
    if isinstance(learner, PerArm) or problem.follows_paper:
        return {}
    features = nuisance.features if nuisance.times is None else problem.cohort.with_treatment()
    models = learner.fit_folds(features.rows(among), nuisance.outcome[among], problem.folds[among])
    return dict(enumerate(models or []))
