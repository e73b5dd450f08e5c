"""The order of work for super learners and out-of-bag forests: each nuisance for all rows."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..core.document.names import TREATMENT, describe
from ..core.notes import located
from ..core.types import Floats, Ints
from ..crossfit import CrossFit, Sample, cross_fit
from ..crossfit.sample import blocks
from ..crossfit.workers.rounds import Step, Work, carry_out, side_by_side
from ..crossfit.workers.runner import Runner
from ..crossfit.workers.tasks import Output, Shared, notes_of
from ..method.estimand import Estimand
from ..method.scores import Arrays, gathered
from . import nuisances
from .cross_fitting import Problem, Solution
from .importance.fitting import Predicted, regress_all
from .importance.regressions import importance_arrays, regressions
from .scoring import cate_of, score_rows


def solve(problem: Problem, runner: Runner, prefix: str) -> Solution:
    estimand, hazards = problem.estimand, nuisances.hazards(problem)
    of_effects = (*hazards.values(), *nuisances.propensity_models(problem))
    sample = replace(problem.sample, nuisances=of_effects)
    shared, works = Shared(sample), [cross_fit(sample, one) for one in of_effects]
    first = carry_out(side_by_side(works), shared, runner, prefix, "nuisances")
    return finish(
        replace(problem, sample=sample),
        lambda: _of_hazards(estimand, dict(zip(hazards, first))),
        first[: len(hazards)],
        first[len(hazards) :],
        lambda work, label: carry_out(work, shared, runner, prefix, label),
    )


def finish(
    problem: Problem,
    score: Callable[[], Arrays],
    of_outcomes: list[CrossFit],
    of_arms: list[CrossFit],
    run: Callable[[Work[list[list[Predicted]]], str], list[list[Predicted]]],
) -> Solution:
    """After the first fits: the scores, the propensities and the regressions for importance."""
    estimand = problem.estimand
    propensity = nuisances.propensities(problem.sample, [fit.held_out() for fit in of_arms])
    balancing = _balancing(problem, propensity)
    regressed: list[Predicted] = []
    if estimand.modifiers:
        arrays = score()
        needed = regressions(problem, cate_of(estimand, arrays), slice(None))
        of_importance = regress_all(problem.sample, list(needed), problem.plan.shortcut)
        balanced, regressed = run(side_by_side([balancing, of_importance]), "importance")
        arrays |= importance_arrays(estimand, slice(None), [one.values for one in regressed])
    else:
        # Nothing could run beside balancing, so it goes before the scores take up memory.
        (balanced,) = run(side_by_side([balancing]), "the propensity")
        arrays = score()
    arrays["propensity"] = propensity
    if balanced:
        arrays["propensity"], arrays["balanced"] = (one.values for one in balanced)
    fits: list[CrossFit | Predicted] = [*of_outcomes, *of_arms, *balanced, *regressed]
    return Solution(
        arrays,
        [one for fit in fits for one in fit.notes],
        [row for fit in fits for row in fit.table],
    )


def _of_hazards(estimand: Estimand, hazards: dict[int, CrossFit]) -> Arrays:
    def score(rows: Ints) -> Arrays:
        on_grid = {status: fit.held_out(rows) for status, fit in hazards.items()}
        jumps = {
            status: [own[:, : len(one)] for one in estimand.grid.positions]
            for status, own in on_grid.items()
        }
        return score_rows(estimand, rows, jumps)

    everyone = np.arange(len(estimand.cohort))
    parts = ((rows, score(rows)) for rows in blocks(everyone, len(estimand.grid.times)))
    return gathered(parts, len(everyone))


def _balancing(problem: Problem, propensity: Floats) -> Work[list[Predicted]]:
    """The propensity and its tilted form, or nothing if the plan has no balancing."""
    if not problem.plan.balances_propensity:
        return []
    (output,) = yield [Step("balancing", _balance, (propensity, problem.for_overlap))]
    return [
        Predicted(output.arrays["propensity"], notes_of([output])),
        Predicted(output.arrays["tilted"]),
    ]


def _balance(sample: Sample, propensity: Floats, for_overlap: bool) -> Output:
    with located(describe(TREATMENT)):
        return Output(nuisances.balanced(sample, propensity, for_overlap)._asdict())
