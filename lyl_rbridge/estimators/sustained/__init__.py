"""The per-protocol effect: time lost and risks, had everyone stayed on their arm's treatment.

R's learners give relative risks, and relative odds of stopping, from the person-periods. The
weights are in exact time. The scores then take one pass backwards through the periods.
"""

from dataclasses import replace

import numpy as np

from ...crossfit import CrossFit, Sample, cross_fit
from ...crossfit.workers.rounds import carry_out, side_by_side
from ...crossfit.workers.runner import Runner
from ...crossfit.workers.tasks import Shared
from ...method.extensions.leaving import LeavingHazard
from .. import by_nuisance
from ..cross_fitting import Problem, Solution
from ..nuisances import propensity_models
from . import hazards, stopping
from .outcomes import OutcomeModels
from .risk_sets import censoring_risk_sets, stopping_risk_sets
from .rows import pooled_sample
from .scoring import scores_of


def solve(problem: Problem, runner: Runner, prefix: str) -> Solution:
    def fitted(sample: Sample, label: str, shared: Shared | None = None) -> list[CrossFit]:
        works = side_by_side([cross_fit(sample, one) for one in sample.nuisances])
        return carry_out(works, shared or Shared(sample), runner, prefix, label)

    cohort, sample = problem.estimand.cohort, pooled_sample(problem)
    fits = fitted(replace(sample, nuisances=hazards.nuisances(problem)), "hazards")
    relative = np.array([hazards.relative_risks(fit) for fit in fits])  # (status, arm, row)
    censorings, stops = [], []
    for arm in range(len(cohort.arms)):
        sets = censoring_risk_sets(cohort, arm)
        odds = relative[0, arm, sets.members]
        censorings.append([LeavingHazard(sets, odds)] if sets.leaves.any() else [])
        stops.append(list[LeavingHazard]())
        for when, sets in stopping_risk_sets(cohort, arm).items():
            cases_and_base = stopping.case_base_sample(problem, sample, sets, arm, when)
            model = fitted(cases_and_base, "stopping") if cases_and_base else []
            stops[arm].append(stopping.hazard(sets, model, relative[1:, arm]))
            fits += model
        stopping.note_certain_stops(cohort, arm, stops[arm])
    outcomes = OutcomeModels(problem.estimand, sample, relative[1:])
    baseline = replace(problem.sample, nuisances=tuple(propensity_models(problem)))
    shared = Shared(baseline)  # once, so that workers are not sent it again
    return by_nuisance.finish(
        replace(problem, sample=baseline),
        lambda: scores_of(problem.estimand, outcomes, censorings, stops),
        fits,
        fitted(baseline, "nuisances", shared),
        lambda work, label: carry_out(work, shared, runner, prefix, label),
    )
