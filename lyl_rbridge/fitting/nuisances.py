"""What is learnt, from which rows and with which seed. Both schedules fit exactly these."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
import pandas as pd

from ..common.arrays import Bools, Floats, Ints
from ..features import Features
from ..learners.base import Kind, Learner
from ..learners.composite import PerArm, Specification, Stack
from .balancing import balance
from .hazards import ArmHazards, fit_hazard
from .modifiers import within_far_fences
from .plan import TREATMENT
from .predictions import HAZARD_TYPE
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
    outcome: Floats
    among: Bools
    seed: int  # for a fit on all rows at once
    fold_seeds: list[int]
    times: Floats | None = None
    left_out: int | None = None  # a covariate's position

    @cached_property
    def features(self) -> Features:
        covariates = self.problem.cohort.covariates
        return covariates if self.left_out is None else covariates.without(self.left_out)

    def empty_predictions(self, rows: int) -> Floats:
        if self.times is None:
            return np.empty(rows)
        return np.empty((len(self.problem.cohort.arms), len(self.times), rows), HAZARD_TYPE)

    def training_rows(self, fold: int) -> Ints:
        training = self.problem.split(fold)[0]
        return training[self.among[training]]

    def fit_hazard(self, learner: Learner | PerArm, fold: int) -> ArmHazards:
        assert self.times is not None
        outcome, seed = HazardOutcome(self.outcome, self.times), self.fold_seeds[fold]
        return fit_hazard(learner, self.problem.cohort, self.training_rows(fold), outcome, seed)

    def predict_fold(self, learner: Learner, fold: int) -> Floats:
        """A value for each of the fold's rows."""
        rows = self.training_rows(fold)
        model = learner.fit_model(
            self.features.rows(rows), self.outcome[rows], self.fold_seeds[fold]
        )
        return learner.predict_model(model, self.features.rows(self.problem.split(fold)[1]))


# What a task carries in place of a nuisance, which holds the whole problem.
Source = Callable[[Problem], Nuisance]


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
        outcome.values,
        among=np.ones(len(cohort), bool),
        seed=problem.seed_for(*identity),
        fold_seeds=[problem.seed_for(*identity, fold) for fold in problem.fold_numbers],
        times=outcome.times,
    )


def propensity_sources(problem: Problem) -> list[Source]:
    """Of more than two arms, each is told from the largest on the rows of those two. So any
    classifier serves, and logistic models estimate the multinomial one."""
    pairs, arms = _pairs(problem), problem.cohort.arms
    if len(arms) == 2:
        return [partial(_telling_apart, pair=pairs[0], name=describe(TREATMENT), tag=())]
    return [
        partial(
            _telling_apart,
            pair=pair,
            name=f"the propensity of {arms[pair[0]]!r} against {arms[pair[1]]!r}",
            tag=(rank,),
        )
        for rank, pair in pairs.items()
    ]


def _pairs(problem: Problem) -> dict[int, list[int]]:
    """By the rank in which the first of each appears, so that the arms' labels change nothing."""
    arms = pd.unique(problem.cohort.treatment).tolist()
    if len(arms) == 2:
        return {0: arms}
    largest = max(arms, key=np.bincount(problem.cohort.treatment).__getitem__)
    return {rank: [arm, largest] for rank, arm in enumerate(arms) if arm != largest}


def propensities(problem: Problem, shares: list[Floats]) -> Floats:
    """Each arm's probability, with axes (arm, subject), from each source's predictions."""
    cohort, specification = problem.cohort, problem.plan.learners[TREATMENT]
    is_balanced = isinstance(specification, Stack) and specification.balanced
    pairs = list(_pairs(problem).values())
    in_arms = (cohort.treatment == np.arange(len(cohort.arms))[:, None]).astype(float)
    if len(cohort.arms) == 2:
        first = shares[0]
        if is_balanced:
            first = balance(cohort.covariates, in_arms[pairs[0][0]], first)
        return np.array([first, 1 - first])[np.argsort(pairs[0])]
    odds = np.ones((len(cohort.arms), len(shares[0])))
    for (arm, _), share in zip(pairs, np.clip(shares, SUREST, 1 - SUREST)):
        odds[arm] = share / (1 - share)
    found = odds / odds.sum(axis=0)
    if is_balanced:
        found = np.array([balance(cohort.covariates, *pair) for pair in zip(in_arms, found)])
        found /= found.sum(axis=0)
    return found


def _telling_apart(problem: Problem, pair: list[int], name: str, tag: tuple[int, ...]) -> Nuisance:
    """The probability of the first of two arms, among those who got either."""
    cohort = problem.cohort
    return Nuisance(
        problem,
        name,
        problem.plan.learners[TREATMENT],
        "probability",
        (cohort.treatment == pair[0]).astype(float),
        among=np.isin(cohort.treatment, pair),
        seed=problem.seed_for(TREATMENT, *tag),
        fold_seeds=[problem.seed_for(TREATMENT, f, None, 0, *tag) for f in problem.fold_numbers],
    )


@dataclass(frozen=True)
class Standardised:
    """A regression's outcome with mean 0 and SD 1, as learners' tolerances are absolute."""

    values: Floats | None  # None if it is constant
    centre: float
    spread: float

    @classmethod
    def of(cls, problem: Problem, outcome: Floats, known: Ints | slice) -> Standardised:
        """`outcome` has an entry for every row, of which those in `known` are read. Rounding keeps
        a change of unit, which moves the last bits, from growing another forest."""
        read = outcome[known] if problem.follows_paper else within_far_fences(outcome[known])
        centre, spread = float(read.mean()), float(read.std())
        if spread <= 1e-12 * abs(centre):
            return cls(None, centre, spread)
        values = np.zeros(len(outcome))
        values[known] = np.round((read - centre) / spread * 2**24) / 2**24
        return cls(values, centre, spread)


@dataclass(frozen=True)
class Regression:
    """A regression for importance, on all covariates but the one at `left_out`."""

    name: str
    target: str
    left_out: int
    which: int  # tells its seed from those of others on the same covariates

    def nuisance(self, problem: Problem, outcome: Floats) -> Nuisance:
        identity = (self.left_out, self.which)
        return Nuisance(
            problem,
            self.name,
            problem.plan.learners[self.target],
            "mean",
            outcome,
            among=np.ones(len(outcome), bool),
            seed=problem.seed_for(self.target, *identity),
            fold_seeds=[problem.seed_for(self.target, f, *identity) for f in problem.fold_numbers],
            left_out=self.left_out,
        )
