"""The order of work for super learners and out-of-bag forests: each nuisance for all rows."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..common.arrays import Floats, Ints
from ..crossfit import CrossFit, Sample, cross_fit
from ..crossfit.sample import blocks
from ..document.nuisances import TREATMENT, describe
from ..notes import located
from ..scores import Arrays, gathered
from ..scores.estimand import Estimand
from ..workers.rounds import Step, Work, carry_out, side_by_side
from ..workers.runner import Runner
from ..workers.tasks import Output, Shared, notes_of
from .baseline import nuisances
from .baseline.scoring import cate_of, score_rows
from .importance.fitting import Predicted, regress_all
from .importance.regressions import importance_arrays, regressions
from .problem import Problem, Solution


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
    estimand, shares = problem.estimand, [fit.held_out() for fit in of_arms]
    propensity = _propensities(shares, problem.plan.balances_propensity, problem.for_overlap)
    if estimand.modifiers:
        arrays = score()
        needed = regressions(problem, cate_of(estimand, arrays), slice(None))
        of_importance = regress_all(problem.sample, list(needed), problem.plan.shortcut)
        balanced, regressed = run(side_by_side([propensity, of_importance]), "importance")
        second = [*balanced, *regressed]
        arrays |= importance_arrays(estimand, slice(None), [one.values for one in second[1:]])
    else:
        # Nothing could run beside balancing, so it goes before the scores take up memory.
        (second,) = run(side_by_side([propensity]), "the propensity")
        arrays = score()
    fits: list[CrossFit | Predicted] = [*of_outcomes, *of_arms, *second]
    return Solution(
        arrays | {"propensity": second[0].values},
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


def _propensities(
    shares: list[Floats], is_balanced: bool, for_overlap: bool
) -> Work[list[Predicted]]:
    arguments = (shares, is_balanced, for_overlap)
    (output,) = yield [Step("the propensities of all arms", _combine, arguments)]
    return [Predicted(output.arrays["values"], notes_of([output]))]


def _combine(sample: Sample, shares: list[Floats], is_balanced: bool, for_overlap: bool) -> Output:
    with located(describe(TREATMENT)):
        return Output({"values": nuisances.propensities(sample, shares, is_balanced, for_overlap)})
