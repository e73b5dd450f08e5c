"""The paper's cross-fitting. A task fits every nuisance without one fold, and scores that fold."""

import numpy as np

from ..arrays import Floats, Ints
from ..maths.score import remaining_loss
from ..workers.runner import Runner
from ..workers.tasks import Output, Task
from .hazards import ArmHazards, fit_hazard
from .modifiers import regress_standardised
from .plan import CATE, COVARIATES, TREATMENT
from .problem import Problem, hazard_outcome, keeping_notes, located
from .scores import Scores


def cross_fit(problem: Problem, runner: Runner, prefix: str) -> tuple[Scores, list[Output]]:
    folds = range(problem.folds.max() + 1)
    places = [f"fold {problem.cohort.fold_label(fold)}" for fold in folds]
    tasks = [
        Task(prefix + places[fold], keeping_notes, (score_fold, problem, fold, places[fold]))
        for fold in folds
    ]
    outputs = runner.run(tasks, f"{prefix}cross-fitting")
    scores = Scores.empty(problem, len(problem.cohort))
    for fold, output in zip(folds, outputs):
        for name, values in scores.arrays().items():
            values[..., problem.folds == fold] = output.arrays.pop(name)
    return scores, outputs


def score_fold(problem: Problem, fold: int, place: str) -> Output:
    cohort, learners = problem.cohort, problem.plan.learners
    training, held_out = problem.split(fold)
    scores = Scores.empty(problem, len(held_out))
    hazards = {}
    for code, target in zip([*range(1, len(cohort.causes) + 1), 0], problem.plan.hazard_targets):
        outcome = hazard_outcome(cohort.time, cohort.status, code, problem.grid.times)
        seed = problem.hazard_seed(target, fold)
        with located(target, place):
            hazards[target] = fit_hazard(learners[target], cohort, training, outcome, seed)
    with located(TREATMENT, place):
        first_arm = _predict(problem, TREATMENT, fold, None, cohort.in_first_arm[training])
        scores.propensity[:] = cohort.treated_probability(first_arm)
    positions = np.arange(len(held_out))
    if cohort.covariates.columns:
        for block in problem.blocks(positions):
            rows = held_out[block]
            scores.fill(problem, rows, block, _jumps(problem, hazards, rows, place))
    else:
        # One curve per arm serves everyone, which keeps even the full grid linear in n.
        scores.fill(problem, held_out, positions, _jumps(problem, hazards, held_out[:1], place))
    if problem.modifiers:
        hazards.popitem()  # Censoring plays no part in the conditional effect.
        in_sample = len(training) == len(cohort)
        cate = scores.cate if in_sample else _conditional_effect(problem, hazards, training, place)
        _fit_importance(problem, fold, cate, scores, place)
    return Output(scores.arrays())


def _jumps(
    problem: Problem, hazards: dict[str, ArmHazards], rows: Ints, place: str
) -> list[list[Floats]]:
    jumps = []
    for target, hazard in hazards.items():
        with located(target, place):
            jumps.append(hazard.jumps(problem.cohort, rows, problem.grid.positions))
    return jumps


def _conditional_effect(
    problem: Problem, hazards: dict[str, ArmHazards], rows: Ints, place: str
) -> Floats:
    """tau, by horizon, cause and subject."""
    grid = problem.grid
    effect = np.empty((len(grid.horizons), len(hazards), len(rows)))
    for block in problem.blocks(np.arange(len(rows))):
        jumps = _jumps(problem, hazards, rows[block], place)
        for h, horizon in enumerate(grid.horizons):
            control, treated = (
                remaining_loss(arm, grid.times[grid.positions[h]], horizon)[:, 0]
                for arm in np.stack([cause[h] for cause in jumps], axis=1)
            )
            effect[h][:, block] = treated - control
    return effect


def _fit_importance(problem: Problem, fold: int, cate: Floats, scores: Scores, place: str) -> None:
    covariates = problem.cohort.covariates
    training, held_out = problem.split(fold)
    residuals = iter(scores.covariate_residual)
    for m, modifier in enumerate(problem.modifiers):
        name = covariates.names[modifier.position]

        def regress(target: str, outcome: Floats, which: int) -> Floats | float:
            return regress_standardised(
                outcome, lambda y: _predict(problem, target, fold, modifier.position, y, which)
            )

        with located(f"the regression of {name!r} on the other covariates", place):
            for which, values in enumerate(modifier.values(covariates)):
                next(residuals)[:] = values[held_out] - regress(COVARIATES, values[training], which)
        with located(f"the regression of the effect on the covariates other than {name!r}", place):
            for h, c in np.ndindex(scores.cate_fit.shape[:2]):
                cause = problem.importance_causes[c]
                scores.cate_fit[h, c, m] = regress(CATE, cate[h, cause], cause)


def _predict(
    problem: Problem, target: str, fold: int, left_out: int | None, outcome: Floats, which: int = 0
) -> Floats:
    """Learn `outcome`, given for the training rows, and predict it for the held-out ones."""
    learner, covariates = problem.plan.learners[target], problem.cohort.covariates
    features = covariates if left_out is None else covariates.without(left_out)
    training, held_out = problem.split(fold)
    seed = problem.seed_for(target, fold, left_out, which)
    model = learner.fit_model(features.rows(training), outcome, seed)
    return learner.predict_model(model, features.rows(held_out))
