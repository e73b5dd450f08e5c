"""From the hazards of some rows to their scores."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product

import numpy as np

from ..cohort import Cohort
from ..core.types import Bools, Floats, Ints
from ..method.estimand import AFTER_LOSS, CURVE, LOSS_FACTORS, LOST, RISK, SQUARED, Estimand
from ..method.extensions.curves import scores_of_curve
from ..method.extensions.dropout import AfterLoss
from ..method.extensions.separable import Hazards, Separated
from ..method.follow_up import FollowUp
from ..method.ipcw import IPCW
from ..method.scores import Arrays, Scores, Values, against_control, array_name, gathered
from ..method.time_lost import TIME_LOST, Payoff, expected_cost, martingale
from ..method.weights import TINY
from ..tables.labels import Labels
from .nuisances import OF_LOSS, hazard_outcome

# By status, 0 being censoring and -1 loss, and then by horizon: jumps with axes (arm, grid point,
# subject).
Jumps = dict[int, list[Floats]]


@dataclass(frozen=True)
class _Arm:
    """One arm's hazards for a block of rows, and the follow-up of those who got it."""

    jumps: Floats  # with axes (cause, grid point, subject)
    members: Ints
    ipcw: IPCW

    def of_members(self, curves: Floats) -> Floats:
        return _curves_of(self.members, curves)

    def score(self, payoff: Payoff, grid: Floats, horizon: float) -> tuple[Floats, Floats]:
        """R_0 for every row, and M for the members."""
        remaining = expected_cost(self.jumps, payoff.cost(grid, horizon))
        at_exit = payoff.cost(self.ipcw.time, horizon)
        return remaining[:, 0], martingale(self.of_members(remaining), self.ipcw, at_exit)


def score_rows(cohort: Cohort, estimand: Estimand, rows: Ints, jumps: Jumps) -> Arrays:
    """All that the hazards give to the scores of the cohort's `rows`."""
    values, causes = {}, len(cohort.causes)
    for name, one in estimand.measures.items():
        shape = (len(one.times), causes, one.regimes, len(rows))
        values[name] = Values(np.full(shape, np.nan), np.zeros(shape))
    censoring_survival, separable_weight = np.empty(len(rows)), np.ones(len(rows))
    first_point = 0
    for h, horizon in enumerate(estimand.grid.horizons):
        grid = estimand.grid.points(h)
        points = slice(first_point, int(np.sum(estimand.curve_times <= horizon)))
        first_point = points.stop
        arms = list(_arms(cohort, estimand, rows, jumps, h))
        for a, arm in enumerate(arms):
            own, ipcw = arm.members, arm.ipcw
            censoring_survival[own] = ipcw.censoring_survival
            curve, of_curve = scores_of_curve(
                arm.jumps, arm.of_members, ipcw, grid, estimand.curve_times[points]
            )
            found: list[tuple[str, int | slice, Floats, Floats]] = [
                (RISK, h, curve[-1], of_curve[-1]),
                (CURVE, points, curve, of_curve),
            ]
            for measure in {LOST, SQUARED} & estimand.measures.keys():
                payoff = estimand.measures[measure].payoff
                found.append((measure, h, *arm.score(payoff, grid, horizon)))
            for measure, times, plug_in, correction in found:
                values[measure].plug_in[times, :, a] = plug_in
                values[measure].martingale[times, :, a][..., own] = correction
        if AFTER_LOSS in values:
            is_lost = np.asarray(cohort.is_lost)[rows]
            _score_after_loss(values[AFTER_LOSS], estimand, is_lost, arms, jumps[OF_LOSS][h], h)
        if estimand.separable:
            _score_separated(values, separable_weight, estimand, arms, h)
    named = {array_name(m, part): one for m in values for part, one in vars(values[m]).items()}
    return named | {"censoring_survival": censoring_survival, "separable_weight": separable_weight}


def _arms(cohort: Cohort, estimand: Estimand, rows: Ints, jumps: Jumps, h: int) -> Iterator[_Arm]:
    for a, of_causes in enumerate(_of_causes(jumps, h)):
        members = np.flatnonzero(cohort.treatment[rows] == a)
        ipcw = IPCW.on_grid(
            _curves_of(members, jumps[0][h][a]).astype(float, copy=False),
            cohort.time[rows[members]],
            cohort.status[rows[members]],
            estimand.grid.points(h),
            estimand.grid.horizons[h],
            estimand.min_probability,
        )
        yield _Arm(of_causes, members, ipcw)


def _score_separated(
    by_measure: dict[str, Values],
    largest_weight: Floats,
    estimand: Estimand,
    arms: list[_Arm],
    h: int,
) -> None:
    horizon, first = estimand.grid.horizons[h], estimand.coming_first[h]
    hazards = [Hazards.in_order(arm.jumps, first) for arm in arms]
    largest = 1 / (estimand.min_probability or TINY)
    for measure, a in product((LOST, RISK), range(1, len(arms))):
        payoff, values = estimand.measures[measure].payoff, by_measure[measure]
        cost, regime = payoff.cost(estimand.grid.points(h), horizon), estimand.separated(a)
        mixed = Separated(hazards[a], hazards[0], first, cost, largest)
        values.plug_in[h, :, regime] = mixed.remaining[:, 0]
        treated, controls = arms[a], arms[0]
        at_exit = payoff.cost(treated.ipcw.time, horizon)
        of_treated = mixed.map(treated.of_members).of_treated(treated.ipcw, at_exit)
        of_controls = mixed.map(controls.of_members).of_controls(controls.ipcw)
        for arm, (correction, weight) in [(treated, of_treated), (controls, of_controls)]:
            own = arm.members
            values.martingale[h, :, regime][:, own] = correction
            largest_weight[own] = np.maximum(largest_weight[own], weight)


def _score_after_loss(
    values: Values, estimand: Estimand, is_lost: Bools, arms: list[_Arm], loss: Floats, h: int
) -> None:
    horizon = estimand.grid.horizons[h]
    cost, bound = TIME_LOST.cost(estimand.grid.points(h), horizon), estimand.min_probability or TINY
    for (a, arm), factor in product(enumerate(arms), LOSS_FACTORS):
        regime = estimand.after_loss(a, factor)
        after = AfterLoss.of(arm.jumps, loss[a].astype(float), cost, factor)
        values.plug_in[h, :, regime] = after.if_followed[:, 0]
        values.martingale[h, :, regime][:, arm.members] = after.map(arm.of_members).martingale(
            arm.ipcw, is_lost[arm.members], TIME_LOST.cost(arm.ipcw.time, horizon), bound
        )


def cate_of(estimand: Estimand, arrays: Arrays) -> Floats:
    """As `Scores.cate`, from what `score_rows` gave."""
    return against_control(arrays[array_name(LOST, "plug_in")], estimand.arms)


def conditional_effects(estimand: Estimand, jumps: Jumps) -> Floats:
    """As `Scores.cate`, from the causes' hazards alone."""
    effects = []
    for h, horizon in enumerate(estimand.grid.horizons):
        cost = TIME_LOST.cost(estimand.grid.points(h), horizon)
        control, *treated = (expected_cost(arm, cost)[:, 0] for arm in _of_causes(jumps, h))
        effects.append(np.stack([one - control for one in treated], axis=1))
    return np.array(effects)


def _of_causes(jumps: Jumps, h: int) -> Floats:
    """With axes (arm, cause, grid point, subject)."""
    causes = range(1, max(jumps) + 1)
    return np.stack([jumps[status][h] for status in causes], 1, dtype=float)


def _curves_of(subjects: Ints, curves: Floats) -> Floats:
    """A single curve serves everyone."""
    return curves if curves.shape[-1] == 1 else curves.take(subjects, axis=-1)


def stratified(cohort: Cohort, estimand: Estimand, groups: Labels) -> Scores:
    """Unadjusted, from each arm's Aalen-Johansen estimate in each subgroup. The cohort's weights
    would be wrong in a subgroup with its own treatment or censoring."""
    each = (np.flatnonzero(groups.codes == code) for code in range(len(groups.levels)))
    parts = ((rows, _score_subgroup(cohort, estimand, rows)) for rows in each)
    return Scores.from_arrays(estimand, gathered(parts, len(cohort)))


def _score_subgroup(cohort: Cohort, estimand: Estimand, rows: Ints) -> Arrays:
    grid = estimand.grid
    arms = [rows[cohort.treatment[rows] == arm] for arm in range(len(cohort.arms))]
    jumps = {}
    for status in range(len(cohort.causes) + 1):
        outcome, times = hazard_outcome(cohort.time, cohort.status, status, grid.times)
        hazards = np.array(
            [_nelson_aalen(outcome[own], cohort.weights[own], times) for own in arms]
        )
        jumps[status] = [np.diff(hazards[:, at], prepend=0)[..., None] for at in grid.positions]
    shares = np.array([cohort.weights[own].sum() for own in arms]) / cohort.weights[rows].sum()
    propensity = np.outer(shares, np.ones(len(rows)))
    return score_rows(cohort, estimand, rows, jumps) | {"propensity": propensity}


def _nelson_aalen(outcome: Floats, weights: Floats, times: Floats) -> Floats:
    if not len(outcome):
        return np.zeros(len(times))
    follow_up = FollowUp.from_outcome(outcome, weights)
    return np.append(0, np.cumsum(follow_up.breslow()))[
        np.searchsorted(follow_up.points, times, "right")
    ]
