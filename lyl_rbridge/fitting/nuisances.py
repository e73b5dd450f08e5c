"""What is learnt, from which rows and with which seed. Both schedules fit exactly these."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..features import Features
from ..learners.base import Fitted, Kind, Learner
from ..learners.composite import PerArm, Specification, Stack
from .balancing import balance
from .hazards import ArmHazards, fit_hazard
from .modifiers import within_far_fences
from .plan import TREATMENT
from .problem import HazardOutcome, Problem, describe, hazard_outcome


@dataclass(frozen=True)
class Nuisance:
    """Hazards have `times`. Only the rows marked in `among` are learnt from."""

    problem: Problem
    name: str
    specification: Specification
    kind: Kind
    features: Features
    outcome: Floats
    among: Bools
    seed: int  # for a fit on all rows at once
    fold_seeds: list[int]
    times: Floats | None = None

    def training_rows(self, fold: int) -> Ints:
        training = self.problem.split(fold)[0]
        return training[self.among[training]]

    def fit_hazard(self, learner: Learner | PerArm, fold: int) -> ArmHazards:
        assert self.times is not None
        outcome, seed = HazardOutcome(self.outcome, self.times), self.fold_seeds[fold]
        return fit_hazard(learner, self.problem.cohort, self.training_rows(fold), outcome, seed)

    def predict_fold(self, learner: Learner, fold: int, model: Fitted | None = None) -> Floats:
        """A value for each of the fold's rows. `model` is the fold's, if it is fitted already."""
        if model is None:
            rows = self.training_rows(fold)
            features, seed = self.features.rows(rows), self.fold_seeds[fold]
            model = learner.fit_model(features, self.outcome[rows], seed)
        return learner.predict_model(model, self.features.rows(self.problem.split(fold)[1]))


# How a schedule predicts a nuisance for its rows: those of one fold, or all.
Predict = Callable[[Nuisance], Floats]


def hazard(problem: Problem, target: str) -> Nuisance:
    cohort, grid = problem.cohort, problem.grid.times
    time, status = cohort.time, cohort.status
    if not problem.follows_paper:
        # Whoever is followed through the last horizon has neither an event nor is censored.
        status = np.where(cohort.ends_within(grid[-1]), status, -1)
        time = grid[np.searchsorted(grid, np.minimum(time, grid[-1]))]
    outcome = hazard_outcome(time, status, problem.plan.statuses[target], grid)
    identity = ("hazard", problem.plan.hazard_targets.index(target))
    return Nuisance(
        problem,
        describe(target),
        problem.plan.learners[target],
        "hazard",
        cohort.covariates,
        outcome.values,
        among=np.ones(len(cohort), bool),
        seed=problem.seed_for(*identity),
        fold_seeds=[problem.seed_for(*identity, fold) for fold in problem.fold_numbers],
        times=outcome.times,
    )


def propensities(problem: Problem, predict: Predict) -> Floats:
    """Each arm's probability, with axes (arm, subject)."""
    cohort, specification = problem.cohort, problem.plan.learners[TREATMENT]
    # The outcome is the same whichever arm is called treated.
    first = cohort.treatment[0]
    nuisance = Nuisance(
        problem,
        describe(TREATMENT),
        specification,
        "probability",
        cohort.covariates,
        (cohort.treatment == first).astype(float),
        among=np.ones(len(cohort), bool),
        seed=problem.seed_for(TREATMENT),
        fold_seeds=[problem.seed_for(TREATMENT, fold, None, 0) for fold in problem.fold_numbers],
    )
    of_first = predict(nuisance)
    if isinstance(specification, Stack) and specification.balanced:
        of_first = balance(cohort.covariates, nuisance.outcome, of_first)
    return np.array([of_first, 1 - of_first] if first == 0 else [1 - of_first, of_first])


@dataclass(frozen=True)
class Regression:
    """A regression for importance, on all covariates but the one at `left_out`."""

    name: str
    target: str
    left_out: int
    which: int  # tells its seed from those of others on the same covariates

    def predict(
        self, problem: Problem, outcome: Floats, known: Ints | slice, predict: Predict
    ) -> Floats | float:
        """`outcome` has an entry for every row, of which those in `known` are read.

        Learners see it with mean 0 and SD 1, as their tolerances are absolute. Rounding keeps a
        change of unit, which moves the last bits, from growing another forest.
        """
        values = outcome[known] if problem.follows_paper else within_far_fences(outcome[known])
        centre, spread = float(values.mean()), float(values.std())
        if spread <= 1e-12 * abs(centre):
            return centre
        standardised = np.zeros(len(outcome))
        standardised[known] = np.round((values - centre) / spread * 2**24) / 2**24
        identity = (self.left_out, self.which)
        nuisance = Nuisance(
            problem,
            self.name,
            problem.plan.learners[self.target],
            "mean",
            problem.cohort.covariates.without(self.left_out),
            standardised,
            among=np.ones(len(outcome), bool),
            seed=problem.seed_for(self.target, *identity),
            fold_seeds=[problem.seed_for(self.target, f, *identity) for f in problem.fold_numbers],
        )
        return centre + spread * predict(nuisance)
