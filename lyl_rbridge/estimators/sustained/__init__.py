"""The per-protocol effect: time lost and risks, had everyone stayed on their arm's treatment.

R's learners fit the hazards and the chance of stopping on all stretches together. The scores then
take one pass backwards through the stretches.
"""

from dataclasses import replace

from ...crossfit import cross_fit
from ...workers.rounds import carry_out, side_by_side
from ...workers.runner import Runner
from ...workers.tasks import Shared
from .. import by_nuisance
from ..baseline.nuisances import propensity_models
from ..periods import person_periods
from ..problem import Problem, Solution
from . import nuisances
from .outcomes import relative_risks, score_stretches


def solve(problem: Problem, runner: Runner, prefix: str) -> Solution:
    periods = person_periods(problem.estimand.cohort)
    hazards = nuisances.hazards(problem, periods)
    stopping = nuisances.stopping_models(problem, periods)
    wanted = (*hazards.values(), *stopping.values())
    sample = replace(nuisances.sample_of(problem, periods), nuisances=wanted)
    works = side_by_side([cross_fit(sample, one) for one in wanted])
    fits = carry_out(works, Shared(sample), runner, prefix, "stretches")
    # The learners tell people apart. How hazards change with time is left to the data.
    risks = {status: fit.held_out().sum(axis=1, dtype=float) for status, fit in zip(hazards, fits)}
    relative = relative_risks(risks, sample)
    stops = {arm: fit.held_out() for arm, fit in zip(stopping, fits[len(hazards) :])}
    stays = nuisances.chance_of_staying(problem.estimand.cohort, stops, relative[1:])
    baseline = replace(problem.sample, nuisances=tuple(propensity_models(problem)))
    shared = Shared(baseline)
    works = side_by_side([cross_fit(baseline, one) for one in baseline.nuisances])
    propensities = carry_out(works, shared, runner, prefix, "nuisances")
    return by_nuisance.finish(
        replace(problem, sample=baseline),
        lambda: score_stretches(problem.estimand, sample, relative, stays),
        fits,
        propensities,
        lambda work, label: carry_out(work, shared, runner, prefix, label),
    )
