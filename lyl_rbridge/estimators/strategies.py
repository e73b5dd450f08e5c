"""What each treatment strategy needs fitted, and how those nuisances give its scores."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product

import numpy as np

from ..cohort import Cohort
from ..core.options.specs import FittingSpec
from ..core.types import Floats, Ints
from ..crossfit.predictions import FittedNuisance
from ..crossfit.sample import blocks
from ..crossfit.super_learner import cross_fit_all
from ..crossfit.workers.runner import Runner
from ..method.grid import Grid
from ..method.scores import Arrays, gathered
from ..method.step_hazards import StepHazards, hazard_name
from .assessment import HazardAssessor
from .estimator import PAPER, POOLED, Algorithm, CrossFitting
from .nuisance_learners import NuisanceLearners, choose_learners
from .nuisances import OF_LOSS, hazard_models, propensities_to_fit
from .scoring import Jumps, cate_of, conditional_effects, score_rows
from .sustained import OverTime


@dataclass(frozen=True)
class BaselineNuisances:
    """`hazards` go by the status that is their event. Those that were given are not among them."""

    fitting: CrossFitting
    hazards: dict[int, FittedNuisance]
    of_arms: list[FittedNuisance]

    @property
    def of_follow_up(self) -> list[FittedNuisance]:
        return list(self.hazards.values())

    def scores(self) -> tuple[Arrays, dict[str, StepHazards]]:
        """With what `assessment.py` needs, and any hazards that are kept, by `hazard_name`."""
        cohort, estimand = self.fitting.cohort, self.fitting.estimand
        rows = np.arange(len(cohort))[self.fitting.sample.predicted_rows]
        if not cohort.is_adjusted:
            # One curve per arm serves everyone, which keeps even the full grid linear in n.
            return score_rows(cohort, estimand, rows, self._jumps(rows[:1])), {}
        assessor, kept = HazardAssessor(self.fitting), defaultdict(list)

        def of_block(block: Ints) -> Arrays:
            jumps = self._jumps(own := rows[block])
            for name, hazards in self._to_keep(jumps):
                kept[name].append((block, hazards))
            return score_rows(cohort, estimand, own, jumps) | assessor.of_rows(own, jumps)

        parts = blocks(np.arange(len(rows)), len(estimand.grid.times))
        arrays = gathered(((block, of_block(block)) for block in parts), len(rows))
        return arrays, {name: StepHazards.joined(kept.pop(name)) for name in list(kept)}

    def _to_keep(self, jumps: Jumps) -> Iterator[tuple[str, StepHazards]]:
        if not self.fitting.estimator.keeps_predictions:
            return
        grid = self.fitting.estimand.grid
        horizons = range(len(grid.horizons))[-1 if grid.is_nested else 0 :]
        for status, h in product(sorted(jumps.keys() - {OF_LOSS}), horizons):
            for arm, own in enumerate(jumps[status][h]):
                yield hazard_name(status, h, arm), StepHazards.of(grid.points(h), own)

    def effects_to_regress(self, scores: Arrays) -> tuple[Floats, Ints | slice]:
        """Each person's effect, and the rows for which it is known. As in the paper, one fold's
        models give the effects of their own training rows."""
        sample, estimand = self.fitting.sample, self.fitting.estimand
        held_out = cate_of(estimand, scores)
        if sample.only_fold is None or len(sample.fold_numbers) == 1:
            return held_out, slice(None)
        cate, training = (
            np.zeros((*held_out.shape[:-1], len(sample))),
            sample.split(sample.only_fold)[0],
        )
        for rows in blocks(training, len(estimand.grid.times)):
            cate[..., rows] = conditional_effects(estimand, self._jumps(rows, only_causes=True))
        return cate, training

    def _jumps(self, rows: Ints, only_causes: bool = False) -> Jumps:
        grid, given = self.fitting.estimand.grid, self.fitting.estimator.given
        return {
            status: self.hazards[status].jumps(rows, grid.positions)
            if status in self.hazards
            else given.jumps(status, rows, grid)
            for status in [*self.hazards, *given.hazards]
            if status > 0 or not only_causes
        }


class FromBaseline:
    """Every model has the covariates at time zero, and a row for each person."""

    most_curve_points = 48

    def learners(
        self, cohort: Cohort, spec: FittingSpec, horizon: float, with_importance: bool
    ) -> NuisanceLearners:
        return choose_learners(cohort, spec, horizon, with_importance)

    def algorithm(self, learners: NuisanceLearners) -> Algorithm:
        return POOLED if learners.needs_all_rows else PAPER

    def grid(self, cohort: Cohort, of_follow_up: Grid) -> Grid:
        return of_follow_up

    def work(self, cohort: Cohort) -> int:
        """The number of values that a hazard is learnt from."""
        return cohort.covariates.values.size

    def fit_nuisances(self, fitting: CrossFitting, runner: Runner) -> BaselineNuisances:
        given = fitting.estimator.given.hazards
        hazards = {key: one for key, one in hazard_models(fitting).items() if key not in given}
        wanted = [*hazards.values(), *propensities_to_fit(fitting)]
        fitted = cross_fit_all(fitting.sample, wanted, runner, "nuisances")
        by_status = dict(zip(hazards, fitted, strict=False))
        return BaselineNuisances(fitting, by_status, of_arms=fitted[len(hazards) :])


def fitting_for(cohort: Cohort) -> FromBaseline | OverTime:
    """Without covariates, a stop is censoring like any other."""
    is_sustained = not cohort.strategy.is_decided_at_time_zero
    return OverTime() if is_sustained and cohort.is_adjusted else FromBaseline()
