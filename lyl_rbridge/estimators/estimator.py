"""An estimand and its learners, cross-fitted as often as asked."""

from __future__ import annotations

from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from ..cohort import Cohort
from ..core.document import LearnerRow
from ..core.notes import located, raise_notes
from ..core.seeds import derive_seed
from ..crossfit import Sample, Strata
from ..crossfit.workers.runner import Runner
from ..errors import LearnerError
from ..method.estimand import Estimand
from ..method.scores import Scores
from .cross_fitting import Algorithm, Problem, draw_folds
from .nuisance_learners import Plan
from .strategies import fitting_for


@dataclass(frozen=True)
class Estimation:
    estimand: Estimand
    plan: Plan
    algorithm: Algorithm
    fold_count: int
    grid_points: int | None
    places: tuple[str, ...] = ()  # what tells its tasks and warnings from the main fit's
    for_overlap: bool = False  # the propensity is balanced for overlap weights

    @property
    def cohort(self) -> Cohort:
        return self.estimand.cohort

    def on(self, cohort: Cohort) -> Estimation:
        return replace(self, estimand=replace(self.estimand, cohort=cohort))

    def without(self, position: int, seed: int) -> Estimation:
        """For the effects alone, with a covariate shuffled. Unlike dropping it, that suits every
        formula and learner, and leaves them as much to overfit."""
        cohort = self.cohort.with_shuffled(position, derive_seed(seed, "shuffle"))
        cohort = cohort.without_loss()
        place = f"without {cohort.covariates.names[position]!r}"
        estimand = replace(self.estimand, cohort=cohort, separable=False, has_curves=False)
        estimand = replace(estimand, importance_causes=(), modifiers=(), unidentified={})
        return replace(self, estimand=estimand, places=(place,))

    def problem(self, seed: int) -> Problem:
        """One cross-fitting, with the folds that this seed draws."""
        cohort = self.cohort
        arms = Strata(cohort.treatment_column, cohort.treatment, len(cohort.arms))
        folds = draw_folds(cohort, self.fold_count, seed)
        labels = cohort.fold_labels or tuple(str(fold + 1) for fold in range(self.fold_count))
        sample = Sample(cohort.covariates, arms, folds, labels, cohort.clusters)
        return Problem(self.estimand, self.plan, self.algorithm, sample, seed, self.for_overlap)

    def run(self, runner: Runner, seed: int, repeats: int) -> tuple[list[Scores], list[LearnerRow]]:
        """The scores by imputation and then repeat, and the first fit's table of learners.

        All imputations have the same folds and seeds, so that only their values tell them apart.
        """
        solve = fitting_for(self.cohort).solve
        scores, tables = [], []
        for (k, cohort), repeat in product(enumerate(self.cohort.completed), range(repeats)):
            places = list(self.places)
            places += [f"imputation {k + 1}"] if self.cohort.imputed else []
            places += [f"repeat {repeat + 1}"] if repeat else []
            problem = self.on(cohort).problem(derive_seed(seed, repeat))
            found = solve(problem, runner, "".join(f"{one}, " for one in places))
            if not all(np.isfinite(values).all() for values in found.arrays.values()):
                raise LearnerError("The learners gave values that are not finite. Try other ones.")
            with located(place=", ".join(places)):
                raise_notes(found.notes)
            scores.append(Scores.from_arrays(self.estimand, found.arrays))
            tables.append(found.learners)
        return scores, tables[0]
