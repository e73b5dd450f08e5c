"""From the hazards of some rows to their scores."""

import numpy as np

from ..arrays import Floats, Ints
from ..maths.curve import curve_martingales, risk_curve, risk_within_stretches
from ..maths.follow_up import FollowUp
from ..maths.payoffs import TIME_LOST
from ..maths.score import martingale, remaining_loss
from .plan import CENSORING
from .problem import CURVE, LOST, RISK, Problem
from .scores import Scores

# For each hazard's target and then each horizon, jumps with axes (arm, grid point, subject).
Jumps = dict[str, list[Floats]]


def score_rows(scores: Scores, problem: Problem, rows: Ints, into: Ints, jumps: Jumps) -> None:
    """Score the cohort's `rows`, and put their values at the positions `into`."""
    cohort, first_point = problem.cohort, 0
    for h, horizon in enumerate(problem.grid.horizons):
        grid, ends = problem.grid.points(h), problem.curve_ends[h]
        points = slice(first_point, first_point + len(ends))
        first_point = points.stop
        for arm, of_causes in enumerate(_of_causes(problem, jumps, h)):
            own = np.flatnonzero(cohort.treatment[rows] == arm)
            follow_up = FollowUp.on_grid(
                _curves_of(own, jumps[CENSORING][h][arm]).astype(float, copy=False),
                cohort.time[rows[own]],
                cohort.status[rows[own]],
                grid,
                horizon,
                problem.min_probability,
            )
            scores.censoring_survival[into[own]] = follow_up.censoring_survival

            def put(measure: str, times: int | slice, plug_in: Floats, correction: Floats) -> None:
                scores.values[measure].plug_in[times, :, arm][..., into] = plug_in
                scores.values[measure].martingale[times, :, arm][..., into[own]] = correction

            lost = remaining_loss(of_causes, TIME_LOST.cost(grid, horizon))
            at_exit = TIME_LOST.cost(follow_up.time, horizon)
            put(LOST, h, lost[:, 0], martingale(_curves_of(own, lost), follow_up, at_exit))
            within = risk_within_stretches(of_causes, ends)
            curve = risk_curve(within, ends)
            corrections = curve_martingales(_curves_of(own, within), ends, follow_up)
            put(CURVE, points, curve, corrections)
            put(RISK, h, curve[-1], corrections[-1])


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
