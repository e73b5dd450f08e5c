"""From each stretch's hazards, and each row's chance of staying, to the people's scores."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...common.arrays import Floats, Ints
from ...inputs.cohort import Cohort
from ...maths.ipcw import IPCW
from ...maths.payoffs import Payoff
from ...maths.sustained import remaining_in_stretch, stretch_martingale
from ...maths.weights import TINY
from ...scores import Arrays, array_name
from ...scores.estimand import Estimand
from ..periods import stretches_of

# A payoff, and the time up to which it is counted.
Cost = tuple[Payoff, float]


@dataclass(frozen=True)
class Stretch:
    """The rows that one arm's models predict for: its own, or in the first stretch everyone's."""

    start: float
    grid: Floats
    rows: Ints
    jumps: Floats  # with axes (status, grid point, row), of which censoring is the first
    followed: Ints  # the positions in `rows` of those in the arm who stay
    reach_the_end: Ints  # and of those among them who have a next row


def scores_of(
    estimand: Estimand,
    by_arm: list[list[Stretch]],
    stays: Floats,
    regress: Callable[[int, Stretch, Floats], Floats],
) -> Arrays:
    """`regress` gives m for a stretch's rows, from the next R_0 of those who reach its end. Both
    have the axes (cost, cause, row)."""
    cohort, stretches = estimand.cohort, stretches_of(estimand.cohort)
    costs = [(one.payoff, time) for one in estimand.measures.values() for time in one.times]
    shape = (len(costs), len(cohort.causes), len(cohort.arms), len(cohort))
    plug_in, martingale = np.empty(shape), np.zeros(shape)
    stay_weight, uncensored = np.zeros((stretches.count, len(cohort))), np.ones(len(cohort))
    for arm, own in enumerate(by_arm):
        follow_ups = _weigh(estimand, own, stays, stay_weight, uncensored)
        next_start: Floats = np.zeros((*shape[:2], 0))
        for k, stretch in reversed(list(enumerate(own))):
            still_to_come: Floats = np.zeros((*shape[:2], len(stretch.rows)))
            if len(stretch.reach_the_end):
                still_to_come = regress(arm, stretch, next_start)
            next_start, corrections = _score(
                stretch, *follow_ups[k], costs, still_to_come, next_start
            )
            people = stretches.person[stretch.rows[stretch.followed]]
            martingale[:, :, arm][..., people] += stay_weight[k, people] * corrections
        plug_in[:, :, arm] = next_start
    arrays: Arrays = dict(
        censoring_survival=uncensored,
        separable_weight=np.ones(len(cohort)),
        stay_weight=stay_weight,
    )
    ends = np.cumsum([len(one.times) for one in estimand.measures.values()])[:-1]
    for part, values in [("plug_in", plug_in), ("martingale", martingale)]:
        arrays |= {
            array_name(m, part): one for m, one in zip(estimand.measures, np.split(values, ends))
        }
    return arrays


def rows_of_stretch(cohort: Cohort, arm: int, k: int) -> tuple[Ints, Ints, Ints]:
    """A `Stretch`'s `rows`, `followed` and `reach_the_end`."""
    stretches = stretches_of(cohort)
    rows = np.arange(*np.searchsorted(stretches.stretch, [k, k + 1]))
    in_arm = cohort.treatment[stretches.person[rows]] == arm
    rows, in_arm = (rows[in_arm], in_arm[in_arm]) if k else (rows, in_arm)
    followed = np.flatnonzero(in_arm & stretches.stays[rows])
    return rows, followed, followed[stretches.reaches_the_end[rows[followed]]]


def _weigh(
    estimand: Estimand, own: list[Stretch], stays: Floats, stay_weight: Floats, uncensored: Floats
) -> list[tuple[IPCW, Floats]]:
    """Forwards through an arm's stretches: each one's IPCW, and 1 / S_C at its end for those who
    reach it. It fills in their cumulative weights, and their S_C at exit."""
    cohort, person = estimand.cohort, stretches_of(estimand.cohort).person
    bound, found = estimand.min_probability or TINY, list[tuple[IPCW, Floats]]()
    chance, at_start = np.ones(len(cohort)), np.ones(len(cohort))
    for k, stretch in enumerate(own):
        rows, censoring = stretch.rows[stretch.followed], stretch.jumps[0][:, stretch.followed]
        people, grid = person[rows], stretch.grid - stretch.start
        time = cohort.time[people] - stretch.start
        ipcw = IPCW.on_grid(censoring, time, cohort.status[people], grid, grid[-1], bound)
        chance[people] *= stays[rows]
        stay_weight[k, people] = 1 / np.maximum(chance[people] * at_start[people], bound)
        uncensored[people] = at_start[people] * ipcw.censoring_survival
        through = np.prod(1 - censoring, axis=0)
        at_start[people] *= through
        found.append(
            (ipcw, np.isin(stretch.followed, stretch.reach_the_end) / np.maximum(through, bound))
        )
    return found


def _score(
    stretch: Stretch,
    ipcw: IPCW,
    reached: Floats,
    costs: list[Cost],
    still_to_come: Floats,
    next_start: Floats,
) -> tuple[Floats, Floats]:
    """R_0 for the stretch's rows, and M for those followed, by cost and cause."""
    followed = stretch.followed
    start = np.zeros(still_to_come.shape)
    corrections = np.zeros((*still_to_come.shape[:2], len(followed)))
    later = np.zeros(corrections.shape)
    later[..., reached > 0] = next_start
    for at, (payoff, horizon) in enumerate(costs):
        if horizon < stretch.start:
            continue
        cost = payoff.cost(stretch.grid, horizon)
        remaining = remaining_in_stretch(stretch.jumps[1:], cost, still_to_come[at])
        at_exit = payoff.cost(ipcw.time, horizon - stretch.start)
        start[at] = remaining[:, 0]
        corrections[at] = stretch_martingale(
            remaining[..., followed], ipcw, at_exit, later[at], reached
        )
    return start, corrections
