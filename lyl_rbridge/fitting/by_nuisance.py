"""Fitting for stacks and out-of-bag forests. A task predicts one nuisance for every row."""

from typing import Any

import numpy as np

from ..arrays import Floats
from ..workers.runner import Runner
from ..workers.tasks import Output, Task
from .modifiers import regress_standardised, within_far_fences
from .out_of_sample import Nuisance
from .plan import CATE, COVARIATES, TREATMENT
from .problem import Problem, describe, hazard_outcome, keeping_notes, located
from .scores import Scores


def cross_fit(problem: Problem, runner: Runner, prefix: str) -> tuple[Scores, list[Output]]:
    cohort, targets = problem.cohort, problem.plan.hazard_targets
    scores = Scores.empty(problem, len(cohort))

    def task(name: str, function: Any, *arguments: Any) -> Task:
        return Task(
            prefix + name, keeping_notes, (run_nuisance, name, function, problem, *arguments)
        )

    tasks = [task(target, _hazard, target) for target in targets] + [task(TREATMENT, _propensity)]
    observed = []
    for modifier in problem.modifiers:
        column = cohort.covariates.columns[modifier.position]
        for which, values in enumerate(modifier.values(cohort.covariates)):
            code = modifier.contrasts[which]
            level = f" = {column.levels[code]!r}" if column.levels and code is not None else ""
            name = f"the regression of {column.name!r}{level} on the other covariates"
            tasks.append(task(name, _regression, COVARIATES, modifier.position, values, which))
            observed.append(values)
    outputs = runner.run(tasks, f"{prefix}nuisances")
    predictions = [output.arrays.pop("prediction") for output in outputs]
    scores.propensity[:] = predictions[len(targets)]
    for row, values in enumerate(observed):
        scores.covariate_residual[row] = values - predictions[len(targets) + 1 + row]
    for rows in problem.blocks(np.arange(len(cohort))):
        jumps = [
            [hazard[:, : len(points), rows] for points in problem.grid.positions]
            for hazard in predictions[: len(targets)]
        ]
        scores.fill(problem, rows, rows, jumps)

    tasks, cate = [], scores.cate
    for h, c, m in np.ndindex(scores.cate_fit.shape[:3]):
        cause, position = problem.importance_causes[c], problem.modifiers[m].position
        name = (
            f"the regression of the effect on {cohort.causes[cause]!r} by "
            f"{problem.grid.horizons[h]:.12g} on all but {cohort.covariates.names[position]!r}"
        )
        tasks.append(task(name, _regression, CATE, position, cate[h, cause], cause))
    regressions = runner.run(tasks, f"{prefix}importance")
    for place, output in zip(np.ndindex(scores.cate_fit.shape[:3]), regressions):
        scores.cate_fit[place] = output.arrays.pop("prediction")
    return scores, outputs + regressions


def run_nuisance(name: str, function: Any, *arguments: Any) -> Output:
    with located(name):
        prediction, candidates = function(*arguments)
    table = [{"nuisance": describe(name), **row} for row in candidates]
    return Output({"prediction": np.asarray(prediction)}, {"learners": table})


def _hazard(problem: Problem, target: str) -> tuple[Floats, list[dict[str, Any]]]:
    """Times are rounded up to the grid, and follow-up ends at the last horizon."""
    cohort, grid = problem.cohort, problem.grid.times
    code = (problem.plan.hazard_targets.index(target) + 1) % (len(cohort.causes) + 1)
    rounded = grid[np.searchsorted(grid, np.minimum(cohort.time, grid[-1]))]
    # Whoever reaches the last horizon has complete follow-up: neither an event nor censored.
    outcome = hazard_outcome(
        rounded, np.where(cohort.time < grid[-1], cohort.status, -1), code, grid
    )
    seed = problem.hazard_seed(target)
    nuisance = Nuisance(problem, "hazard", cohort.covariates, outcome.values, outcome.times, seed)
    return nuisance.predict(problem.plan.learners[target])


def _propensity(problem: Problem) -> tuple[Floats, list[dict[str, Any]]]:
    cohort, seed = problem.cohort, problem.seed_for(TREATMENT)
    nuisance = Nuisance(problem, "probability", cohort.covariates, cohort.in_first_arm, None, seed)
    first_arm, candidates = nuisance.predict(problem.plan.learners[TREATMENT])
    return cohort.treated_probability(first_arm), candidates


def _regression(
    problem: Problem, target: str, left_out: int, outcome: Floats, which: int
) -> tuple[Floats | float, list[dict[str, Any]]]:
    features = problem.cohort.covariates.without(left_out)
    candidates: list[dict[str, Any]] = []

    def predict(standardised: Floats) -> Floats:
        seed = problem.seed_for(target, left_out, which)
        nuisance = Nuisance(problem, "mean", features, standardised, None, seed)
        prediction, candidates[:] = nuisance.predict(problem.plan.learners[target])
        return prediction

    return regress_standardised(within_far_fences(outcome), predict), candidates
