"""What each treatment strategy needs fitted, and how."""

from dataclasses import replace

import numpy as np

from ..cohort import Cohort
from ..cohort.strategies import Sustained
from ..core.options.settings import Settings
from ..crossfit.workers.runner import Runner
from ..method.estimand import MOST_CURVE_POINTS, Estimand
from . import by_fold, by_nuisance, sustained
from .cross_fitting import PAPER, POOLED, Algorithm, Problem, Solution
from .nuisance_learners import Plan, make_plan
from .sustained.rows import periods_of, pooled_cohort


class FromBaseline:
    """Every model has the covariates at time zero, and a row for each person."""

    def plan(self, cohort: Cohort, settings: Settings, horizon: float) -> Plan:
        return make_plan(cohort, settings, horizon)

    def algorithm(self, plan: Plan) -> Algorithm:
        return POOLED if plan.needs_all_rows else PAPER

    def adapted(self, estimand: Estimand) -> Estimand:
        return estimand

    def work(self, cohort: Cohort) -> int:
        """The number of values that a hazard is learnt from."""
        return cohort.covariates.values.size

    def solve(self, problem: Problem, runner: Runner, prefix: str) -> Solution:
        order = by_fold if problem.algorithm.effects_in_sample else by_nuisance
        return order.solve(problem, runner, prefix)


class OverTime:
    """The hazards, and a model of stopping, are learnt from the person-periods."""

    def plan(self, cohort: Cohort, settings: Settings, horizon: float) -> Plan:
        has_stopped = cohort.time < cohort.observed_time
        stops = np.bincount(cohort.treatment[has_stopped], minlength=len(cohort.arms))
        return make_plan(cohort, settings, horizon, pooled_cohort(cohort), stops)

    def algorithm(self, plan: Plan) -> Algorithm:
        return POOLED

    def adapted(self, estimand: Estimand) -> Estimand:
        """Each point of a curve costs a pass through the periods."""
        grid = estimand.grid.with_times(periods_of(estimand.cohort).cuts[1:])
        return replace(estimand, grid=grid, most_curve_points=MOST_CURVE_POINTS // 2)

    def work(self, cohort: Cohort) -> int:
        periods = periods_of(cohort)
        return len(periods) * len(cohort.covariates.columns) + periods.varying.values.size

    def solve(self, problem: Problem, runner: Runner, prefix: str) -> Solution:
        return sustained.solve(problem, runner, prefix)


def fitting_for(cohort: Cohort) -> FromBaseline | OverTime:
    """Without covariates, a stop is censoring like any other."""
    is_adjusted = bool(cohort.covariates.columns)
    return OverTime() if isinstance(cohort.strategy, Sustained) and is_adjusted else FromBaseline()
