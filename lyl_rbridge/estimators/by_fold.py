"""The paper's order of work. A task fits every nuisance without one fold, and scores that fold."""

from collections.abc import Iterable

import numpy as np

from ..core.document.names import TREATMENT, describe
from ..core.notes import located
from ..core.types import Floats, Ints
from ..crossfit import FittedLearner, Nuisance, fit_without_fold
from ..crossfit.sample import blocks
from ..crossfit.workers.runner import Runner
from ..crossfit.workers.tasks import Output, Shared, Task, keeping_notes, notes_of
from ..learners.base import Learner
from ..learners.composite import PerArm
from ..method.scores import Arrays, gathered
from . import nuisances
from .cross_fitting import Problem, Solution
from .importance.regressions import Regression, importance_arrays, regressions
from .scoring import Jumps, cate_of, conditional_effects, score_rows


def solve(problem: Problem, runner: Runner, prefix: str) -> Solution:
    sample, shared = problem.sample, Shared(problem)
    tasks = [
        Task(prefix + sample.place(fold), keeping_notes, (_score_fold, shared, fold))
        for fold in sample.fold_numbers
    ]
    outputs = runner.run(tasks, f"{prefix}cross-fitting")
    parts = [(sample.split(fold)[1], output.arrays) for fold, output in enumerate(outputs)]
    return Solution(gathered(parts, len(sample)), notes_of(outputs), learners=[])


def _score_fold(problem: Problem, fold: int) -> Output:
    return Output(_Fold(problem, fold).scores())


class _Fold:
    def __init__(self, problem: Problem, fold: int) -> None:
        self.problem, self.estimand, self.sample = problem, problem.estimand, problem.sample
        self.fold, self.place = fold, problem.sample.place(fold)
        self.training, self.held_out = problem.sample.split(fold)
        self.hazards: dict[int, tuple[str, FittedLearner]] = {}
        for status, nuisance in nuisances.hazards(problem).items():
            with located(nuisance.name, self.place):
                self.hazards[status] = nuisance.name, self._fit(nuisance)

    def scores(self) -> Arrays:
        with located(describe(TREATMENT), self.place):
            shares = [self._predict(one) for one in nuisances.propensity_models(self.problem)]
        propensity = nuisances.propensities(self.sample, shares)
        arrays = self._of_hazards() | {"propensity": propensity}
        if not self.estimand.modifiers:
            return arrays
        cate = self._training_effects(arrays)
        fitted = [self._regress(one) for one in regressions(self.problem, cate, self.training)]
        return arrays | importance_arrays(self.estimand, self.held_out, fitted)

    def _of_hazards(self) -> Arrays:
        rows, estimand = self.held_out, self.estimand
        if not self.sample.features.columns:
            # One curve per arm serves everyone, which keeps even the full grid linear in n.
            return score_rows(estimand, rows, self._jumps(rows[:1], self.hazards))
        parts = (
            (block, score_rows(estimand, rows[block], self._jumps(rows[block], self.hazards)))
            for block in blocks(np.arange(len(rows)), len(estimand.grid.times))
        )
        return gathered(parts, len(rows))

    def _training_effects(self, arrays: Arrays) -> Floats:
        """As in the paper, the fold's own models give the effects of their training rows."""
        of_held_out = cate_of(self.estimand, arrays)
        if len(self.training) == len(self.sample):
            return of_held_out
        cate = np.zeros((*of_held_out.shape[:-1], len(self.sample)))
        causes = [status for status in self.hazards if status > 0]
        for rows in blocks(self.training, len(self.estimand.grid.times)):
            cate[..., rows] = conditional_effects(self.estimand, self._jumps(rows, causes))
        return cate

    def _jumps(self, rows: Ints, statuses: Iterable[int]) -> Jumps:
        found, features = {}, self.sample.features.rows(rows)
        for status in statuses:
            name, fitted = self.hazards[status]
            with located(name, self.place):
                found[status] = fitted.jumps(features, self.estimand.grid.positions)
        return found

    def _regress(self, regression: Regression) -> Floats:
        if regression.nuisance is None:
            return np.full(len(self.held_out), regression.centre)
        with located(regression.nuisance.name, self.place):
            return regression.unscaled(self._predict(regression.nuisance))

    def _predict(self, nuisance: Nuisance) -> Floats:
        return self._fit(nuisance).predict(self.sample.features.rows(self.held_out))

    def _fit(self, nuisance: Nuisance) -> FittedLearner:
        assert isinstance(nuisance.specification, (Learner, PerArm))
        return fit_without_fold(self.sample, nuisance, nuisance.specification, self.fold)
