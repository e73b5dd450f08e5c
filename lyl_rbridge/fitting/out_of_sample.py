"""Out-of-sample predictions of one nuisance for every row, from a learner, a forest or a stack."""

from functools import cached_property

import numpy as np

from ..common.arrays import Floats, Ints
from ..errors import LearnerError
from ..learners.base import LARGE_COHORT
from ..learners.composite import OutOfBag, Stack
from ..maths.losses import Loss, convex_weights
from ..notes import Note, gather_notes, note
from ..workers.tasks import Output
from .attempts import Attempt
from .nuisances import Nuisance, Source
from .out_of_bag import loss_for
from .predictions import Blend
from .problem import Problem, keeping_notes, located, raise_notes
from .rounds import Work, side_by_side

# A forest is grown in full if its pilot lowers the stack's loss by this many standard errors.
PILOT_Z = 2.0
LEFT_OUT = "left out: a pilot forest did not improve on the other candidates"


def predict_out_of_sample(problem: Problem, source: Source) -> Work[tuple[Blend, Output]]:
    """The predictions, and an output with the notes and each candidate's loss and weight."""
    nuisance = source(problem)
    stack = nuisance.specification
    candidates = stack.candidates if isinstance(stack, Stack) else [stack]
    attempts = [
        Attempt(source, nuisance, one, f"{nuisance.name}, learner {position + 1}")
        for position, one in enumerate(candidates)
    ]
    is_screened = len(problem.cohort) > LARGE_COHORT and not all(map(_is_forest, attempts))
    first = [one.pilot() if is_screened and _is_forest(one) else one.predict() for one in attempts]
    yield from side_by_side(first)
    stacking = _Stacking(nuisance, attempts)
    if is_screened:
        promising = [one for one in attempts if _is_forest(one) and stacking.could_gain_from(one)]
        if promising:
            del stacking  # its summaries are large
            yield from side_by_side([one.predict() for one in promising])
            stacking = _Stacking(nuisance, attempts)
    told = keeping_notes(stacking.tell)
    return stacking.blend(), told


def _is_forest(attempt: Attempt) -> bool:
    return isinstance(attempt.candidate, OutOfBag)


def _gravest_note(attempt: Attempt) -> Note | None:
    with gather_notes() as notes:
        raise_notes(attempt.outputs)
    return min(notes, key=lambda one: one.kind != "diverged") if notes else None


def _has_diverged(attempt: Attempt) -> bool:
    return (gravest := _gravest_note(attempt)) is not None and gravest.kind == "diverged"


class _Stacking:
    """The best blend of the attempts that have predictions so far.

    The loss sees neither a subject's other arm nor the time after exit, where a model with an
    infinite coefficient can predict anything. So it cannot be left to judge such a model.
    """

    def __init__(self, nuisance: Nuisance, attempts: list[Attempt]) -> None:
        self.nuisance, self.attempts = nuisance, attempts
        self.rows = np.flatnonzero(nuisance.among)
        working = [one for one in attempts if one.prediction is not None]
        self.usable = [one for one in working if not _has_diverged(one)] or working

    @cached_property
    def loss(self) -> Loss:
        nuisance, weights = self.nuisance, self.nuisance.problem.cohort.weights[self.rows]
        return loss_for(nuisance.kind, weights, nuisance.outcome[self.rows], nuisance.times)

    @cached_property
    def summaries(self) -> list[Floats]:
        problem = self.nuisance.problem
        blocks: list[Ints] = [self.rows]
        if self.nuisance.times is not None:
            blocks = problem.blocks(self.rows)
        return [
            np.hstack([self.loss.summarise(found.in_own_arm(problem, rows)) for rows in blocks])
            for one in self.usable
            if (found := one.prediction)
        ]

    @cached_property
    def weights(self) -> Floats:
        return convex_weights(self.loss, self.summaries) if len(self.usable) > 1 else np.ones(1)

    def could_gain_from(self, forest: Attempt) -> bool:
        """A score test of the forest's weight. A pilot's noise costs it power, but adds no bias."""
        if forest.error:
            return False
        if not self.usable or _has_diverged(self.usable[0]):
            return True
        blend = sum(weight * one for weight, one in zip(self.weights, self.summaries))
        slope, gains = self.loss.slope(blend), [np.zeros(1)]
        for rows, values in forest.pilots:
            at = np.searchsorted(self.rows, rows)
            towards = self.loss.summarise(values) - blend[..., at]
            gains.append(-np.atleast_2d(slope[..., at] * towards).sum(axis=0))
        gain = np.concatenate(gains)
        return bool(gain.mean() > PILOT_Z * gain.std() / np.sqrt(len(gain)))

    def blend(self) -> Blend:
        parts = zip(self.weights.tolist(), (one.prediction for one in self.usable))
        return Blend(
            [(weight, prediction) for weight, prediction in parts if weight and prediction]
        )

    def tell(self) -> Output:
        with located(self.nuisance.name):
            if isinstance(self.nuisance.specification, Stack):
                self._remark()
            else:
                raise_notes(self.attempts[0].outputs)
        for attempt, weight, summary in zip(self.usable, self.weights, self.summaries):
            attempt.row["loss"] = float(self.loss.by_subject(summary).mean())
            attempt.row["weight"] = float(weight)
        return Output(facts={"learners": [one.row for one in self.attempts]})

    def _remark(self) -> None:
        """A candidate's warnings stay in the table: the loss judges one that merely struggled."""
        for one in self.attempts:
            if one.error:
                one.row["remark"] = one.error
                note("candidate_failed", one.row["learner"], error=one.error)
            elif one.prediction is None:
                one.row["remark"] = LEFT_OUT
            elif gravest := _gravest_note(one):
                one.row["remark"] = str(gravest)
        if not self.usable:
            raise LearnerError(f"every candidate failed. The first: {self.attempts[0].error}")
        if _has_diverged(self.usable[0]):
            return note("all_diverged", remark=self.usable[0].row["remark"])
        for one in self.attempts:
            if one.prediction is not None and _has_diverged(one):
                note("candidate_diverged", one.row["learner"], remark=one.row["remark"])
