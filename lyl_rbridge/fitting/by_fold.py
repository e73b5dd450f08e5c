"""The paper's order of work. A task fits every nuisance without one fold, and scores that fold."""

import numpy as np

from ..common.arrays import Floats, Ints
from ..learners.base import Learner
from ..learners.composite import PerArm
from ..workers.runner import Runner
from ..workers.tasks import Output, Shared, Task
from . import nuisances, regressions
from .hazards import ArmHazards
from .plan import TREATMENT
from .problem import Problem, keeping_notes, located
from .scores import Scores
from .scoring import Jumps, conditional_effects, score_rows


def cross_fit(problem: Problem, runner: Runner, prefix: str) -> tuple[Scores, list[Output]]:
    shared = Shared(problem)
    tasks = [
        Task(prefix + problem.place(fold), keeping_notes, (score_fold, shared, fold))
        for fold in problem.fold_numbers
    ]
    outputs = runner.run(tasks, f"{prefix}cross-fitting")
    scores = Scores.empty(problem, len(problem.cohort))
    for fold, output in enumerate(outputs):
        for name, values in scores.arrays().items():
            values[..., problem.split(fold)[1]] = output.arrays.pop(name)
    return scores, outputs


def score_fold(problem: Problem, fold: int) -> Output:
    cohort, place = problem.cohort, problem.place(fold)
    training, held_out = problem.split(fold)
    scores = Scores.empty(problem, len(held_out))

    def predict(nuisance: nuisances.Nuisance) -> Floats:
        assert isinstance(nuisance.specification, Learner)
        return nuisance.predict_fold(nuisance.specification, fold)

    def regress(regression: nuisances.Regression, outcome: Floats) -> Floats | float:
        scaled = nuisances.Standardised.of(problem, outcome, training)
        if scaled.values is None:
            return scaled.centre
        with located(regression.name, place):
            fitted = predict(regression.nuisance(problem, scaled.values))
        return scaled.centre + scaled.spread * fitted

    hazards = {target: _fit_hazard(problem, target, fold) for target in problem.plan.hazard_targets}

    def jumps(rows: Ints, targets: list[str]) -> Jumps:
        found = {}
        for target in targets:
            with located(target, place):
                found[target] = hazards[target].jumps(cohort, rows, problem.grid.positions)
        return found

    with located(TREATMENT, place):
        shares = [predict(source(problem)) for source in nuisances.propensity_sources(problem)]
    scores.propensity[:] = nuisances.propensities(problem, shares)
    positions = np.arange(len(held_out))
    if cohort.covariates.columns:
        for block in problem.blocks(positions):
            rows = held_out[block]
            score_rows(scores, problem, rows, block, jumps(rows, list(hazards)))
    else:
        # One curve per arm serves everyone, which keeps even the full grid linear in n.
        score_rows(scores, problem, held_out, positions, jumps(held_out[:1], list(hazards)))
    if not problem.modifiers:
        return Output(scores.arrays())

    for row, (regression, values) in enumerate(regressions.of_covariates(problem)):
        scores.covariate_residual[row] = values[held_out] - regress(regression, values)
    cate = scores.cate
    if len(training) < len(cohort):
        # As in the paper, the fold's own models give the effects of their training rows.
        cate = np.zeros((*cate.shape[:-1], len(cohort)))
        for rows in problem.blocks(training):
            cate[..., rows] = conditional_effects(problem, jumps(rows, problem.plan.cause_targets))
    for regression, values, position in regressions.of_effects(problem, cate):
        scores.cate_fit[position] = regress(regression, values)
    return Output(scores.arrays())


def _fit_hazard(problem: Problem, target: str, fold: int) -> ArmHazards:
    nuisance = nuisances.hazard(problem, target)
    assert isinstance(nuisance.specification, (Learner, PerArm))
    with located(target, problem.place(fold)):
        return nuisance.fit_hazard(nuisance.specification, fold)
