"""The outcomes' models in each stretch: the hazards, and the cost still to come."""

import numpy as np

from ...common import tuning
from ...common.arrays import Floats
from ...crossfit import Sample
from ...features import Column, Features
from ...learners.winsorised import WinsorisedDesign
from ...maths.follow_up import FollowUp
from ...maths.weights import TINY
from ...r import session
from ...scores import Arrays
from ...scores.estimand import Estimand
from ..baseline.nuisances import hazard_outcome
from ..periods import stretches_of
from .scoring import Stretch, rows_of_stretch, scores_of


def relative_risks(risks: dict[int, Floats], sample: Sample) -> Floats:
    """With axes (status, arm, row), from each status's predictions."""
    return np.array([_comparable(risks[status], sample) for status in range(len(risks))])


def score_stretches(estimand: Estimand, sample: Sample, relative: Floats, stays: Floats) -> Arrays:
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


def _comparable(risks: Floats, sample: Sample) -> Floats:
    """One fold's risks are multiplied by a baseline from the others'. That is safe for any sound
    model, but one that diverged may have a scale of its own, and a few wild values."""
    capped, means = risks + TINY, []
    for fold in sample.fold_numbers:
        own = capped[:, sample.folds == fold]
        capped[:, sample.folds == fold] = own = np.minimum(
            own, tuning.MOST_RISK * np.quantile(own, 0.99)
        )
        means.append(own.mean())
    typical = np.median(means)
    scale = (
        np.clip(means, typical / tuning.MOST_BETWEEN_FOLDS, typical * tuning.MOST_BETWEEN_FOLDS)
        / means
    )
    return capped * scale[sample.folds] + tuning.LEAST_RISK * typical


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
        widest = designs[1].width + tuning.MOST_EXTRA_COEFFICIENTS
        x = next(one for one in designs if one.width <= widest).matrix(varying)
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
    # A mean lies within its outcomes' range. An extrapolation would grow with each stretch back.
    least, most = outcomes.min(axis=-1, keepdims=True), outcomes.max(axis=-1, keepdims=True)
    return np.clip(np.reshape(np.transpose(found), y.shape), least, most)
