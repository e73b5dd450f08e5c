"""The hazards within a stretch, and the chance of staying for it, given the history."""

from dataclasses import replace

import numpy as np

from ...common import tuning
from ...common.arrays import Bools, Floats
from ...crossfit import Nuisance, Sample, Strata
from ...document.nuisances import STOP, describe
from ...inputs.cohort import Cohort
from ...maths.staying import calibrated_odds
from ...notes import note
from ..baseline.nuisances import SUREST, hazard_outcome
from ..periods import stretches_of
from ..problem import Problem

# A warning is given if over this share of an arm's stops had less than this chance of not
# happening.
MANY_STOPS, ALL_BUT_CERTAIN = 0.1, 0.05


def sample_of(problem: Problem, periods: Cohort) -> Sample:
    """A person's rows share a fold, and are in or out of a tree's sample together."""
    people, person = problem.sample, stretches_of(problem.estimand.cohort).person
    strata = Strata(people.strata.column, periods.treatment, people.strata.count)
    clusters = person if people.clusters is None else people.clusters[person]
    return Sample(periods.covariates, strata, people.folds[person], people.fold_labels, clusters)


def hazards(problem: Problem, periods: Cohort) -> dict[int, Nuisance]:
    """By the status that is their event. A row that is not stayed for is predicted, but is never at
    risk."""
    stretches, found = stretches_of(problem.estimand.cohort), {}
    grid = np.arange(1.0, tuning.POINTS_IN_A_STRETCH + 1)
    steps = np.ceil(periods.time / stretches.cuts[1] * tuning.POINTS_IN_A_STRETCH - 1e-9)
    time = np.clip(steps, 1, tuning.POINTS_IN_A_STRETCH)
    # Whoever comes through is at risk of censoring at the very end.
    time = np.where(stretches.stays, time + 0.75 * (periods.status < 0), 0.5)
    for target in problem.plan.hazard_targets:
        code = problem.plan.statuses[target]
        outcome, times = hazard_outcome(time, periods.status, code, grid)
        model = _model(problem, target, describe(target), outcome, np.ones(len(time), bool), code)
        found[code] = replace(model, kind="hazard", times=times)
    return found


def stopping_models(problem: Problem, periods: Cohort) -> dict[int, Nuisance]:
    """One for each arm in which anyone stops, since the arms' reasons differ."""
    cohort, found = problem.estimand.cohort, {}
    stretches = stretches_of(cohort)
    for rank, arm in enumerate(dict.fromkeys(cohort.treatment.tolist())):
        among = (periods.treatment == arm) & (stretches.stretch > 0)
        if not stretches.stays[among].all():
            name = f"{describe(STOP)} in the arm {cohort.arms[arm]!r}"
            found[arm] = _model(problem, STOP, name, 1.0 * ~stretches.stays, among, rank)
    return found


def _model(
    problem: Problem, target: str, name: str, outcome: Floats, among: Bools, tag: int
) -> Nuisance:
    identity = ("stretches", target == STOP, tag)
    return Nuisance(
        name,
        problem.plan.learners[target],
        "probability",
        outcome,
        among,
        seed=problem.seed_for(*identity),
        fold_seeds=[problem.seed_for(*identity, fold) for fold in problem.sample.fold_numbers],
        pools_folds=True,
    )


def chance_of_staying(cohort: Cohort, stopping: dict[int, Floats], risks: Floats) -> Floats:
    """For each row, from each arm's predictions. `risks` have the axes (cause, arm, row)."""
    stretches, stays = stretches_of(cohort), stretches_of(cohort).stays
    chance, weights = np.ones(len(stays)), cohort.weights[stretches.person]
    for arm, predicted in stopping.items():
        own = cohort.treatment[stretches.person] == arm
        stops = np.clip(predicted[own], SUREST, 1 - SUREST)
        rows = (stays[own], stretches.stretch[own], weights[own])
        odds = calibrated_odds(stops / (1 - stops), np.log(risks[:, arm, own]), *rows)
        chance[own] = 1 / (1 + odds)
        least = np.minimum(chance[own], 1 - stops)[~stays[own]]
        if (share := np.mean(least < ALL_BUT_CERTAIN)) > MANY_STOPS:
            note("certain_stops", cohort.arms[arm], share=share, chance=ALL_BUT_CERTAIN)
    return chance
