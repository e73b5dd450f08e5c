"""From each row's relative risks and chance of staying to the people's scores."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...common.arrays import Floats, Ints
from ...crossfit import Sample
from ...features import Column, Features
from ...inputs.cohort import Cohort
from ...learners.winsorised import MOST_EXTRA_COEFFICIENTS, WinsorisedDesign
from ...maths.follow_up import FollowUp
from ...maths.ipcw import IPCW
from ...maths.payoffs import Payoff
from ...maths.sustained import remaining_in_stretch, stretch_martingale
from ...maths.weights import TINY
from ...r import session
from ...scores import Arrays, array_name
from ...scores.estimand import Estimand
from ..baseline.nuisances import hazard_outcome
from ..periods import stretches_of

# No one's relative risk is below this share of the mean, so that every event can be expected.
LEAST_RISK = 0.01
# Nor is it above so many times the 99th percentile, or a fold's mean so many times the median's.
MOST_RISK, MOST_BETWEEN_FOLDS = 5, 2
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


def score_stretches(
    estimand: Estimand, sample: Sample, risks: dict[int, Floats], stays: Floats
) -> Arrays:
    """`risks` are by status, with axes (arm, row)."""
    relative = np.array([_comparable(risks[status], sample) for status in range(len(risks))])
    by_arm = [
        [
            _stretch(estimand, sample, relative[:, arm], arm, k)
            for k in range(stretches_of(estimand.cohort).count)
        ]
        for arm in range(len(estimand.cohort.arms))
    ]

    last_horizon = len(estimand.grid.horizons) - 1  # of time lost, whose costs come first

    def regress(arm: int, stretch: Stretch, outcomes: Floats) -> Floats:
        return _still_to_come(sample, relative[1:, arm], stretch, outcomes, last_horizon)

    return scores_of(estimand, by_arm, stays, regress)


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


def _comparable(risks: Floats, sample: Sample) -> Floats:
    """One fold's risks are multiplied by a baseline from the others'. That is safe for any sound
    model, but one that diverged may have a scale of its own, and a few wild values."""
    capped, means = risks + TINY, []
    for fold in sample.fold_numbers:
        own = capped[:, sample.folds == fold]
        capped[:, sample.folds == fold] = own = np.minimum(own, MOST_RISK * np.quantile(own, 0.99))
        means.append(own.mean())
    typical = np.median(means)
    scale = np.clip(means, typical / MOST_BETWEEN_FOLDS, typical * MOST_BETWEEN_FOLDS) / means
    return capped * scale[sample.folds] + LEAST_RISK * typical


def _stretch(estimand: Estimand, sample: Sample, risks: Floats, arm: int, k: int) -> Stretch:
    """Each arm has its own baseline hazards, which are Breslow's from the other folds' rows."""
    cohort, stretches, times = estimand.cohort, stretches_of(estimand.cohort), estimand.grid.times
    start, end = stretches.cuts[k : k + 2]
    rows, followed, reach_the_end = rows_of_stretch(cohort, arm, k)
    grid = times[((times > start) | (k == 0)) & (times <= end)]
    own, people = rows[followed], stretches.person[rows[followed]]
    ends_here = ~np.isin(followed, reach_the_end) & cohort.ends_within(times[-1])[people]
    status = np.where(ends_here, cohort.status[people], -1)
    time = grid[np.searchsorted(grid, np.minimum(cohort.time[people], end))]
    time[~ends_here] = 2 * end  # so that they are at risk of censoring at the very end
    jumps, folds = np.zeros((len(risks), len(grid), len(rows))), sample.folds
    for code in range(len(risks)):
        outcome, points = hazard_outcome(time, status, code, grid)
        follow_up = FollowUp.from_outcome(outcome, cohort.weights[people], points)
        baselines = [
            follow_up.breslow(risks[code, own], (folds[own] != fold) | (folds.max() == 0))
            for fold in sample.fold_numbers
        ]
        jumps[code] = np.column_stack(baselines)[:, folds[rows]] * risks[code, rows]
    return Stretch(start, grid, rows, np.minimum(jumps, 1), followed, reach_the_end)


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
    start, corrections = (
        np.zeros(still_to_come.shape),
        np.zeros((*still_to_come.shape[:2], len(followed))),
    )
    later = np.zeros(corrections.shape)
    later[..., reached > 0] = next_start
    for at, (payoff, horizon) in enumerate(costs):
        if horizon < stretch.grid[0]:
            continue
        cost = payoff.cost(stretch.grid, horizon)
        remaining = remaining_in_stretch(stretch.jumps[1:], cost, still_to_come[at])
        at_exit = payoff.cost(ipcw.time, horizon - stretch.start)
        start[at] = remaining[:, 0]
        corrections[at] = stretch_martingale(
            remaining[..., followed], ipcw, at_exit, later[at], reached
        )
    return start, corrections


def _still_to_come(
    sample: Sample, risks: Floats, stretch: Stretch, outcomes: Floats, lead: int
) -> Floats:
    """An additive model of the history and of the causes' relative risks. One serves every cost,
    with the penalty that suits the `lead`."""
    features = sample.features.rows(stretch.rows)
    for cause, own in enumerate(np.log(risks[:, stretch.rows])):
        features = features.with_column(Column(f"risk {cause}"), np.round(own, 6))
    varies = np.flatnonzero(np.ptp(features.values, axis=0) > 0)
    varying = Features(features.values[:, varies], tuple(features.columns[at] for at in varies))
    x: Floats = np.empty((len(features), 0))
    if len(varies):
        designs = [WinsorisedDesign.learn(varying, terms) for terms in ("additive", "main")]
        most = designs[1].width + MOST_EXTRA_COEFFICIENTS
        x = next(one for one in designs if one.width <= most).matrix(varying)
    known, weights = stretch.reach_the_end, np.zeros(len(features))
    weights[known] = features.weights_or_ones[known] / features.weights_or_ones[known].mean()
    y = np.zeros((*outcomes.shape[:2], len(features)))
    y[..., known] = outcomes
    folds = sample.folds[stretch.rows]
    found = session.call(
        "ridge",
        "held_out",
        x=x,
        y=y.reshape(-1, len(x)).T,
        weights=weights,
        folds=folds,
        leading=lead * len(risks) + np.arange(len(risks)),
    )
    return np.reshape(np.transpose(found), y.shape)
