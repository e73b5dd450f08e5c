"""From the hazards of some rows to their scores."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product

import numpy as np

from ..common.arrays import Floats, Ints
from ..maths.curve import curve_martingales, risk_curve, risk_within_stretches
from ..maths.follow_up import FollowUp
from ..maths.payoffs import TIME_LOST, Payoff
from ..maths.score import martingale, remaining_loss
from ..maths.separable import Hazards, Separated
from ..maths.weights import TINY
from .plan import CENSORING
from .problem import CURVE, LOST, RISK, SQUARED, Problem
from .scores import Scores

# For each hazard's target and then each horizon, jumps with axes (arm, grid point, subject).
Jumps = dict[str, list[Floats]]


@dataclass(frozen=True)
class _Arm:
    """One arm's hazards for a block of rows, and the follow-up of those who got it."""

    jumps: Floats  # with axes (cause, grid point, subject)
    members: Ints
    follow_up: FollowUp

    def of_members(self, curves: Floats) -> Floats:
        return _curves_of(self.members, curves)

    def score(self, payoff: Payoff, grid: Floats, horizon: float) -> tuple[Floats, Floats]:
        """R_0 for every row, and M for the members."""
        remaining = remaining_loss(self.jumps, payoff.cost(grid, horizon))
        at_exit = payoff.cost(self.follow_up.time, horizon)
        return remaining[:, 0], martingale(self.of_members(remaining), self.follow_up, at_exit)


def score_rows(scores: Scores, problem: Problem, rows: Ints, into: Ints, jumps: Jumps) -> None:
    """Score the cohort's `rows`, and put their values at the positions `into`."""
    first_point = 0
    for h, horizon in enumerate(problem.grid.horizons):
        grid, ends = problem.grid.points(h), problem.curve_ends[h]
        points = slice(first_point, first_point + len(ends))
        first_point = points.stop
        arms = list(_arms(problem, rows, jumps, h))
        for a, arm in enumerate(arms):
            own, follow_up = into[arm.members], arm.follow_up
            scores.censoring_survival[own] = follow_up.censoring_survival
            within = risk_within_stretches(arm.jumps, ends)
            curve = risk_curve(within, ends)
            of_curve = curve_martingales(arm.of_members(within), ends, follow_up)
            found: list[tuple[str, int | slice, Floats, Floats]] = [
                (RISK, h, curve[-1], of_curve[-1]),
                (CURVE, points, curve, of_curve),
            ]
            for measure in {LOST, SQUARED} & problem.measures.keys():
                payoff = problem.measures[measure].payoff
                found.append((measure, h, *arm.score(payoff, grid, horizon)))
            for measure, times, plug_in, correction in found:
                scores.values[measure].plug_in[times, :, a][..., into] = plug_in
                scores.values[measure].martingale[times, :, a][..., own] = correction
        if problem.separable:
            _score_separated(scores, problem, into, arms, h)


def _arms(problem: Problem, rows: Ints, jumps: Jumps, h: int) -> Iterator[_Arm]:
    cohort = problem.cohort
    for a, of_causes in enumerate(_of_causes(problem, jumps, h)):
        members = np.flatnonzero(cohort.treatment[rows] == a)
        follow_up = FollowUp.on_grid(
            _curves_of(members, jumps[CENSORING][h][a]).astype(float, copy=False),
            cohort.time[rows[members]],
            cohort.status[rows[members]],
            problem.grid.points(h),
            problem.grid.horizons[h],
            problem.min_probability,
        )
        yield _Arm(of_causes, members, follow_up)


def _score_separated(
    scores: Scores, problem: Problem, into: Ints, arms: list[_Arm], h: int
) -> None:
    horizon, first = problem.grid.horizons[h], problem.coming_first[h]
    hazards = [Hazards.in_order(arm.jumps, first) for arm in arms]
    largest = 1 / (problem.min_probability or TINY)
    for measure, a in product((LOST, RISK), problem.cohort.treated_arms):
        payoff, values = problem.measures[measure].payoff, scores.values[measure]
        cost, regime = payoff.cost(problem.grid.points(h), horizon), problem.separated(a)
        mixed = Separated(hazards[a], hazards[0], first, cost, largest)
        values.plug_in[h, :, regime][:, into] = mixed.remaining[:, 0]
        treated, controls = arms[a], arms[0]
        at_exit = payoff.cost(treated.follow_up.time, horizon)
        of_treated = mixed.map(treated.of_members).of_treated(treated.follow_up, at_exit)
        of_controls = mixed.map(controls.of_members).of_controls(controls.follow_up)
        for arm, (correction, weight) in [(treated, of_treated), (controls, of_controls)]:
            own = into[arm.members]
            values.martingale[h, :, regime][:, own] = correction
            scores.separable_weight[own] = np.maximum(scores.separable_weight[own], weight)


def conditional_effects(problem: Problem, jumps: Jumps) -> Floats:
    """As `Scores.cate`, from the causes' hazards alone."""
    effects = []
    for h, horizon in enumerate(problem.grid.horizons):
        cost = TIME_LOST.cost(problem.grid.points(h), horizon)
        control, *treated = (
            remaining_loss(arm, cost)[:, 0] for arm in _of_causes(problem, jumps, h)
        )
        effects.append(np.stack([one - control for one in treated], axis=1))
    return np.array(effects)


def _of_causes(problem: Problem, jumps: Jumps, h: int) -> Floats:
    """With axes (arm, cause, grid point, subject)."""
    return np.stack([jumps[target][h] for target in problem.plan.cause_targets], 1, dtype=float)


def _curves_of(subjects: Ints, curves: Floats) -> Floats:
    """A single curve serves everyone."""
    return curves if curves.shape[-1] == 1 else curves.take(subjects, axis=-1)
