"""The order of work for stacks and out-of-bag forests. A task predicts a nuisance for all rows."""

from collections.abc import Callable

import numpy as np

from ..arrays import Floats
from ..document import LearnerRow
from ..workers.runner import Runner
from ..workers.tasks import Output, Shared, Task
from . import nuisances, regressions
from .nuisances import Nuisance, Predict, Regression
from .out_of_sample import predict_out_of_sample
from .plan import TREATMENT
from .problem import Problem, keeping_notes, located
from .scores import Scores
from .scoring import score_rows

Work = Callable[..., Floats | float]


def cross_fit(problem: Problem, runner: Runner, prefix: str) -> tuple[Scores, list[Output]]:
    scores, outputs = Scores.empty(problem, len(problem.cohort)), []
    shared = Shared(problem)

    def task(name: str, work: Work, *arguments: object) -> Task:
        return Task(prefix + name, keeping_notes, (_run, name, work, shared, *arguments))

    def run(tasks: list[Task], label: str) -> dict[str, Floats]:
        finished = runner.run(tasks, prefix + label)
        outputs.extend(finished)
        names = [one.name.removeprefix(prefix) for one in tasks]
        return {name: output.arrays.pop("prediction") for name, output in zip(names, finished)}

    covariates = list(regressions.of_covariates(problem))
    tasks = [task(target, _hazard, target) for target in problem.plan.hazard_targets]
    tasks.append(task(TREATMENT, nuisances.propensities))
    tasks += [task(one.name, _regression, one, values) for one, values in covariates]
    predictions = run(tasks, "nuisances")
    scores.propensity[:] = predictions[TREATMENT]
    for row, (regression, values) in enumerate(covariates):
        scores.covariate_residual[row] = values - predictions[regression.name]
    for rows in problem.blocks(np.arange(len(problem.cohort))):
        jumps = {
            target: [predictions[target][:, : len(one), rows] for one in problem.grid.positions]
            for target in problem.plan.hazard_targets
        }
        score_rows(scores, problem, rows, rows, jumps)

    # No fold has models of its own here, so each row's effect is its out-of-sample one.
    effects = list(regressions.of_effects(problem, scores.cate))
    fitted = run([task(one.name, _regression, one, cate) for one, cate, _ in effects], "importance")
    for regression, _, position in effects:
        scores.cate_fit[position] = fitted[regression.name]
    return scores, outputs


def _run(name: str, work: Work, *arguments: object) -> Output:
    """`work` takes the `arguments`, and then the way to predict."""
    table: list[LearnerRow] = []

    def predict(nuisance: Nuisance) -> Floats:
        prediction, candidates = predict_out_of_sample(nuisance)
        table.extend(candidates)
        return prediction

    with located(name):
        prediction = work(*arguments, predict)
    return Output({"prediction": np.asarray(prediction)}, {"learners": table})


def _hazard(problem: Problem, target: str, predict: Predict) -> Floats:
    return predict(nuisances.hazard(problem, target))


def _regression(
    problem: Problem, regression: Regression, outcome: Floats, predict: Predict
) -> Floats | float:
    return regression.predict(problem, outcome, slice(None), predict)
