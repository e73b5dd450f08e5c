"""The order of work, from a cohort to its scores: the nuisances, the scores, then importance.

Both variants of the algorithm take the same steps. The pooled one takes them once, for all rows,
and shares each step's fits out as tasks. The paper's takes them once for each fold, within a task.
"""

from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from ..cohort import Cohort
from ..core.document import LearnerRow
from ..core.document.names import TREATMENT, describe
from ..core.notes import Note, located, raise_notes
from ..core.seeds import derive_seed
from ..core.types import Floats
from ..crossfit.predictions import FittedNuisance
from ..crossfit.sample import Sample
from ..crossfit.workers.runner import Runner
from ..crossfit.workers.tasks import Output, Task, Work, notes_of, side_by_side
from ..errors import LearnerError
from ..method.scores import Arrays, Scores, gathered
from .estimator import CrossFitting, Estimator
from .importance.fitting import Predicted, regress_all
from .importance.regressions import importance_arrays, regressions
from .nuisances import balanced, propensities
from .strategies import fitting_for


@dataclass(frozen=True)
class CrossFitted:
    """The parts of `Scores` for the rows that were predicted, and how the learners fared."""

    arrays: Arrays
    notes: list[Note]
    learners: list[LearnerRow]


def cross_fitted_scores(
    cohort: Cohort, estimator: Estimator, runner: Runner, seed: int, repeats: int, place: str = ""
) -> tuple[list[Scores], list[LearnerRow]]:
    """The scores by imputation and then repeat, and the first cross-fitting's table of learners.

    All imputations have the same folds and seeds, so that only their values tell them apart. A
    `place` tells these tasks and warnings from those of the main fit.
    """
    scores, tables = [], []
    for (k, completed), repeat in product(enumerate(cohort.completed), range(repeats)):
        places = [place] if place else []
        places += [f"imputation {k + 1}"] if cohort.imputed else []
        places += [f"repeat {repeat + 1}"] if repeat else []
        fitting = estimator.cross_fitting(completed, derive_seed(seed, repeat))
        named = replace(runner, prefix="".join(f"{one}, " for one in places))
        fitted = (_fold_by_fold if estimator.algorithm.by_fold else fit_and_score)(fitting, named)
        if not all(np.isfinite(values).all() for values in fitted.arrays.values()):
            raise LearnerError("The learners gave values that are not finite. Try other ones.")
        with located(place=", ".join(places)):
            raise_notes(fitted.notes)
        scores.append(Scores.from_arrays(estimator.estimand, fitted.arrays))
        tables.append(fitted.learners)
    return scores, tables[0]


def fit_and_score(fitting: CrossFitting, runner: Runner) -> CrossFitted:
    nuisances = fitting_for(fitting.cohort).fit_nuisances(fitting, runner)
    sample = nuisances.of_arms[0].sample  # which the workers hold already
    propensity = propensities(sample, [model.held_out() for model in nuisances.of_arms])
    balancing = _balancing(fitting.estimator, propensity)
    regressed: list[Predicted] = []
    if fitting.estimand.modifiers:
        arrays = nuisances.scores()
        needed = list(regressions(fitting, *nuisances.effects_to_regress(arrays)))
        regressing = regress_all(sample, needed, fitting.estimator.learners.shortcut)
        works = side_by_side([balancing, regressing])
        weighting, regressed = runner.carry_out(works, "importance", sample)
        arrays |= importance_arrays(fitting, [one.values for one in regressed])
    else:
        # Nothing could run beside balancing, so it goes before the scores take up memory.
        weighting = runner.carry_out(balancing, "the propensity", sample)
        arrays = nuisances.scores()
    arrays |= zip(["propensity", "balanced"], (one.values for one in weighting), strict=False)
    fits: list[FittedNuisance | Predicted]
    fits = [*nuisances.of_follow_up, *nuisances.of_arms, *weighting, *regressed]
    notes = [note for fit in fits for note in fit.notes]
    return CrossFitted(arrays, notes, [row for fit in fits for row in fit.table])


def _fold_by_fold(fitting: CrossFitting, runner: Runner) -> CrossFitted:
    sample = fitting.sample
    tasks = [Task(sample.place(fold), _one_fold, (fold,)) for fold in sample.fold_numbers]
    outputs = runner.run(tasks, "cross-fitting", fitting)
    parts = [(sample.split(fold)[1], output.arrays) for fold, output in enumerate(outputs)]
    return CrossFitted(gathered(parts, len(sample)), notes_of(outputs), learners=[])


def _one_fold(fitting: CrossFitting, fold: int) -> Output:
    fitted = fit_and_score(
        replace(fitting, sample=replace(fitting.sample, only_fold=fold)), Runner()
    )
    raise_notes(fitted.notes)
    return Output(fitted.arrays)


def _balancing(estimator: Estimator, propensity: Floats) -> Work[list[Predicted]]:
    """The propensity and, if it is to be balanced, its tilted form."""
    if not estimator.learners.balances_propensity:
        return [Predicted(propensity)]
    (output,) = yield [Task("balancing", _balance, (propensity, estimator.for_overlap))]
    arrays = output.arrays
    return [Predicted(arrays["propensity"], notes_of([output])), Predicted(arrays["tilted"])]


def _balance(sample: Sample, propensity: Floats, for_overlap: bool) -> Output:
    with located(describe(TREATMENT)):
        return Output(balanced(sample, propensity, for_overlap)._asdict())
