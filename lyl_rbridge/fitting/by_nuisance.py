"""The order of work for stacks and out-of-bag forests: each nuisance is predicted for all rows."""

from functools import partial

import numpy as np

from ..common.arrays import Floats
from ..workers.runner import Runner
from ..workers.tasks import Output, Shared
from . import nuisances, regressions
from .nuisances import Regression, Source, Standardised
from .out_of_sample import predict_out_of_sample
from .plan import TREATMENT
from .predictions import Blend
from .problem import Problem, located
from .rounds import Step, Work, carry_out, side_by_side
from .scores import Scores
from .scoring import score_rows

# Values for every row, with the notes and the table of learners behind them.
Found = tuple[Floats | float, Output]


def cross_fit(problem: Problem, runner: Runner, prefix: str) -> tuple[Scores, list[Output]]:
    shared, targets = Shared(problem), problem.plan.hazard_targets
    sources: list[Source] = [partial(nuisances.hazard, target=target) for target in targets]
    first = [
        predict_out_of_sample(problem, source)
        for source in [*sources, *nuisances.propensity_sources(problem)]
    ]
    blends, outputs = zip(*carry_out(side_by_side(first), shared, runner, prefix, "nuisances"))
    hazards, shares = dict(zip(targets, blends)), blends[len(targets) :]

    propensities = _propensities([blend.of(problem) for blend in shares])
    if not problem.modifiers:
        # Nothing could run beside balancing, so it goes before the scores take up memory.
        propensity, output = carry_out(propensities, shared, runner, prefix, "the propensity")
        scores = _score(problem, hazards)
        scores.propensity[:] = propensity
        return scores, [*outputs, output]

    scores = _score(problem, hazards)
    # No fold has models of its own here, so each row's effect is its out-of-sample one.
    covariates = list(regressions.of_covariates(problem))
    effects = list(regressions.of_effects(problem, scores.cate))
    second = [propensities]
    second += [_regression(problem, one, values) for one, values in covariates]
    second += [_regression(problem, one, values) for one, values, _ in effects]
    found, told = zip(*carry_out(side_by_side(second), shared, runner, prefix, "importance"))
    scores.propensity[:], *fitted = found
    for row, ((_, values), own) in enumerate(zip(covariates, fitted)):
        scores.covariate_residual[row] = values - own
    for (_, _, position), own in zip(effects, fitted[len(covariates) :]):
        scores.cate_fit[position] = own
    return scores, [*outputs, *told]


def _score(problem: Problem, hazards: dict[str, Blend]) -> Scores:
    scores = Scores.empty(problem, len(problem.cohort))
    for rows in problem.blocks(np.arange(len(problem.cohort))):
        block = {target: blend.of(problem, rows) for target, blend in hazards.items()}
        jumps = {
            target: [own[:, : len(one)] for one in problem.grid.positions]
            for target, own in block.items()
        }
        score_rows(scores, problem, rows, rows, jumps)
    return scores


def _propensities(shares: list[Floats]) -> Work[Found]:
    (output,) = yield [Step("the propensities of all arms", _combine, (shares,))]
    return output.arrays["values"], output


def _combine(problem: Problem, shares: list[Floats]) -> Output:
    with located(TREATMENT):
        return Output({"values": nuisances.propensities(problem, shares)})


def _regression(problem: Problem, regression: Regression, outcome: Floats) -> Work[Found]:
    scaled = Standardised.of(problem, outcome, slice(None))
    if scaled.values is None:
        return scaled.centre, Output(facts={"notes": []})
    source = partial(regression.nuisance, outcome=scaled.values)
    blend, output = yield from predict_out_of_sample(problem, source)
    return scaled.centre + scaled.spread * blend.of(problem), output
