"""What is learnt, from which rows and with which seed. Both schedules fit exactly these."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..arrays import Bools, Floats, Ints
from ..features import Features
from ..learners.base import Fitted, Kind, Learner
from ..learners.composite import PerArm, Specification, Stack
from .balancing import balance
from .hazards import ArmHazards, fit_hazard
from .modifiers import within_far_fences
from .plan import TREATMENT
from .problem import HazardOutcome, Problem, describe, hazard_outcome


# A forest can be certain of an arm, and its odds must stay finite.
SUREST = 1e-6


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
    """Each arm's probability, with axes (arm, subject).

    Of more than two arms, each is told from the largest on the rows of those two. So any classifier
    serves, and logistic models estimate the multinomial one.
    """
    cohort, specification = problem.cohort, problem.plan.learners[TREATMENT]
    is_balanced = isinstance(specification, Stack) and specification.balanced
    # Arms are taken in the order in which they appear, so that their labels change nothing.
    arms = pd.unique(cohort.treatment).tolist()
    if len(arms) == 2:
        nuisance = _telling_apart(problem, arms, describe(TREATMENT), ())
        first = predict(nuisance)
        if is_balanced:
            first = balance(cohort.covariates, nuisance.outcome, first)
        return np.array([first, 1 - first])[np.argsort(arms)]
    largest, odds = max(arms, key=np.bincount(cohort.treatment).__getitem__), {}
    for rank, arm in enumerate(arms):
        if arm != largest:
            name = f"the propensity of {cohort.arms[arm]!r} against {cohort.arms[largest]!r}"
            share = predict(_telling_apart(problem, [arm, largest], name, (rank,)))
            share = np.clip(share, SUREST, 1 - SUREST)
            odds[arm] = share / (1 - share)
    odds[largest] = np.ones_like(share)
    found = _as_shares([odds[arm] for arm in sorted(arms)])
    if is_balanced:
        in_arms = (cohort.treatment == np.arange(len(arms))[:, None]).astype(float)
        found = _as_shares([balance(cohort.covariates, *pair) for pair in zip(in_arms, found)])
    return found


def _telling_apart(problem: Problem, pair: list[int], name: str, tag: tuple[int, ...]) -> Nuisance:
    """The probability of the first of two arms, among those who got either."""
    cohort = problem.cohort
    return Nuisance(
        problem,
        name,
        problem.plan.learners[TREATMENT],
        "probability",
        cohort.covariates,
        (cohort.treatment == pair[0]).astype(float),
        among=np.isin(cohort.treatment, pair),
        seed=problem.seed_for(TREATMENT, *tag),
        fold_seeds=[problem.seed_for(TREATMENT, f, None, 0, *tag) for f in problem.fold_numbers],
    )


def _as_shares(parts: list[Floats]) -> Floats:
    return np.array(parts) / np.sum(parts, axis=0)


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
