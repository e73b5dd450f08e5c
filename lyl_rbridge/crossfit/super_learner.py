"""The super learner: the convex blend of candidates that has the least cross-validated loss.

A single learner is a super learner with one candidate.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from ..core import tuning
from ..core.document import LearnerRow
from ..core.document.names import LEFT_OUT
from ..core.notes import gather_notes, located, note, raise_notes
from ..core.notes.messages import with_library_text_masked, without_numbers
from ..core.types import Floats
from ..errors import LearnerError
from ..learners.base import Learner
from ..learners.combined import Part
from ..learners.composite import PerArm, Stack, has_trees
from ..learners.interface import StandAlone
from ..learners.losses import Loss, convex_weights, loss_for
from .candidates import CandidateFit, CandidateTasks
from .models import Keeper
from .predictions import FittedNuisance, fit_without_fold
from .sample import Nuisance, Sample, blocks
from .workers.runner import Runner
from .workers.tasks import Work, side_by_side


def cross_fit_all(
    sample: Sample, nuisances: Sequence[Nuisance], runner: Runner, label: str
) -> list[FittedNuisance]:
    sample = replace(sample, nuisances=tuple(nuisances))
    works = side_by_side([cross_fit(sample, nuisance) for nuisance in nuisances])
    return runner.carry_out(works, label, sample)


def cross_fit(sample: Sample, nuisance: Nuisance) -> Work[FittedNuisance]:
    """Its tasks are to be carried out with the sample as their shared value."""
    stack = nuisance.specification
    if (fold := sample.only_fold) is not None:
        assert isinstance(stack, (Learner, PerArm))
        with located(nuisance.name, sample.place(fold)):
            fitted = fit_without_fold(sample, nuisance, stack, fold)
        keeper = Keeper(sample, nuisance)
        kept = [keeper.of_fold(stack, fold, fitted.models)] if nuisance.keeps_models else []
        return FittedNuisance(sample, nuisance, fitted, models=kept)
    candidates = stack.candidates if isinstance(stack, Stack) else [stack]
    tasks = [
        CandidateTasks(sample, nuisance, one, f"{nuisance.name}, learner {position + 1}")
        for position, one in enumerate(candidates)
    ]
    trees = [k for k, one in enumerate(candidates) if has_trees(one)]
    screened = trees if len(sample) > tuning.LARGE_COHORT and len(trees) < len(tasks) else []
    first = [one.pilot() if k in screened else one.predict() for k, one in enumerate(tasks)]
    fits = yield from side_by_side(first)
    blend = _Blend(sample, nuisance, fits)
    if promising := [k for k in screened if blend.could_gain_from(fits[k])]:
        del blend  # its summaries are large
        grown = yield from side_by_side([tasks[k].predict() for k in promising])
        for k, fit in zip(promising, grown, strict=True):
            fits[k] = replace(fit, notes=fits[k].notes + fit.notes)
        blend = _Blend(sample, nuisance, fits)
    with gather_notes() as notes, located(nuisance.name):
        blend.warn()
    blended = zip(blend.weights.tolist(), (fits[k].prediction for k in blend.usable), strict=True)
    parts = [(weight, prediction) for weight, prediction in blended if weight and prediction]
    return FittedNuisance(sample, nuisance, parts, blend.table(), notes, blend.models())


class _Blend:
    """The best blend of the candidates that have predictions so far.

    The loss sees neither a row's other strata nor the time after exit, where a model with an
    infinite coefficient can predict anything. So it cannot be left to judge such a model.
    """

    def __init__(self, sample: Sample, nuisance: Nuisance, fits: list[CandidateFit]) -> None:
        self.sample, self.nuisance, self.fits = sample, nuisance, fits
        self.rows = np.flatnonzero(nuisance.among)
        working = [k for k, fit in enumerate(fits) if fit.prediction is not None]
        sound = [k for k in working if not fits[k].has_diverged]
        self.usable, self.any_sound = sound or working, bool(sound)

    @cached_property
    def loss(self) -> Loss:
        nuisance, weights = self.nuisance, self.sample.features.weights_or_ones[self.rows]
        return loss_for(nuisance.kind, weights, nuisance.outcome[self.rows], nuisance.times)

    @cached_property
    def summaries(self) -> list[Floats]:
        times = self.nuisance.times
        parts = [self.rows] if times is None else blocks(self.rows, len(times))
        return [
            np.hstack([self.loss.summarise(found.in_own_stratum(self.sample, p)) for p in parts])
            for k in self.usable
            if (found := self.fits[k].prediction)
        ]

    @cached_property
    def weights(self) -> Floats:
        return convex_weights(self.loss, self.summaries) if len(self.usable) > 1 else np.ones(1)

    def could_gain_from(self, piloted: CandidateFit) -> bool:
        """A score test of its weight. A pilot's noise costs it power, but adds no bias."""
        if piloted.error:
            return False
        if not self.any_sound:
            return True
        blend = sum(weight * one for weight, one in zip(self.weights, self.summaries, strict=True))
        slope, gains = self.loss.slope(blend), [np.zeros(1)]
        for rows, values in piloted.pilots:
            at = np.searchsorted(self.rows, rows)
            towards = self.loss.summarise(values) - blend[..., at]
            gains.append(-np.atleast_2d(slope[..., at] * towards).sum(axis=0))
        gain = np.concatenate(gains)
        return bool(gain.mean() > tuning.PILOT_Z * gain.std() / np.sqrt(len(gain)))

    def warn(self) -> None:
        """A candidate's warnings stay in the table: the loss judges one that merely struggled."""
        if not isinstance(self.nuisance.specification, Stack):
            return raise_notes(self.fits[0].notes)
        for fit in self.fits:
            if fit.error:
                note("candidate_failed", repr(fit.candidate), error=fit.error)
        if not self.usable:
            raise LearnerError(f"every candidate failed. The first: {self.fits[0].error}")
        if not self.any_sound:
            return note("all_diverged", remark=_remark(self.fits[self.usable[0]]))
        for fit in self.fits:
            if fit.prediction is not None and fit.has_diverged:
                note("candidate_diverged", repr(fit.candidate), remark=_remark(fit))

    def table(self) -> list[LearnerRow]:
        weights = dict(zip(self.usable, self.weights.tolist(), strict=True))
        losses = [float(self.loss.by_subject(one).mean()) for one in self.summaries]
        is_stack = isinstance(self.nuisance.specification, Stack)
        return [
            LearnerRow(
                nuisance=self.nuisance.name,
                learner=repr(fit.candidate),
                loss=dict(zip(self.usable, losses, strict=True)).get(k),
                weight=weights.get(k, 0.0),
                node_size=", ".join(str(size or "-") for size in fit.node_sizes) or None,
                remark=_remark(fit) if is_stack else None,
                target=self.nuisance.target,
            )
            for k, fit in enumerate(self.fits)
        ]

    def models(self) -> list[StandAlone]:
        """For each fold."""
        stack, keeper = self.nuisance.specification, Keeper(self.sample, self.nuisance)
        if not (self.nuisance.keeps_models and isinstance(stack, Stack)):
            return self.fits[0].models
        table = list(zip(self.fits, self.table(), strict=True))

        def parts(fold: int) -> list[Part]:
            return [
                Part(row["learner"], fitted, row["weight"], row["loss"], row["remark"])
                for fit, row in table
                for fitted in [fit.models[fold] if fit.models else None]
            ]

        written = repr(replace(stack, balanced=False))  # balancing changes only the weights
        return [keeper.blend(written, fold, parts(fold)) for fold in self.sample.fold_numbers]


def _remark(fit: CandidateFit) -> str | None:
    """It is saved with the table of learners."""
    if fit.prediction is None:
        return without_numbers(fit.error) if fit.error else LEFT_OUT
    with gather_notes() as merged:
        raise_notes(fit.notes)
    if not merged:
        return None
    return str(with_library_text_masked(min(merged, key=lambda one: one.kind != "diverged")))
