"""From the hazards of some rows to their scores."""

import numpy as np

from ..arrays import Floats, Ints
from ..maths.score import arm_score, remaining_loss
from .plan import CENSORING
from .problem import Problem
from .scores import Scores

# For each hazard's target and then each horizon, jumps with axes (arm, grid point, subject).
Jumps = dict[str, list[Floats]]


def score_rows(scores: Scores, problem: Problem, rows: Ints, into: Ints, jumps: Jumps) -> None:
    """Score the cohort's `rows`, whose propensities are in place at the positions `into`."""
    cohort, grid = problem.cohort, problem.grid
    for h, horizon in enumerate(grid.horizons):
        for arm, of_causes in enumerate(_of_causes(problem, jumps, h)):
            score = arm_score(
                of_causes,
                jumps[CENSORING][h][arm].astype(float, copy=False),
                cohort.time[rows],
                cohort.status[rows],
                grid.times[grid.positions[h]],
                horizon,
                problem.min_probability,
            )
            own = cohort.treatment[rows] == arm
            bounded = np.maximum(scores.propensity[arm, into[own]], problem.min_probability)
            scores.plug_in[h, :, arm][:, into] = scores.phi[h, :, arm][:, into] = score.plug_in
            scores.phi[h, :, arm][:, into[own]] += score.martingale[:, own] / bounded
            scores.censoring_survival[into[own]] = score.censoring_survival[own]


def conditional_effects(problem: Problem, jumps: Jumps) -> Floats:
    """As `Scores.cate`, from the causes' hazards alone."""
    grid, effects = problem.grid, []
    for h, horizon in enumerate(grid.horizons):
        control, treated = (
            remaining_loss(arm, grid.times[grid.positions[h]], horizon)[:, 0]
            for arm in _of_causes(problem, jumps, h)
        )
        effects.append(treated - control)
    return np.array(effects)


def _of_causes(problem: Problem, jumps: Jumps, h: int) -> Floats:
    """With axes (arm, cause, grid point, subject)."""
    return np.stack([jumps[target][h] for target in problem.plan.cause_targets], 1, dtype=float)
