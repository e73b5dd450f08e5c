"""Unadjusted scores within subgroups: each arm's Aalen-Johansen estimate in each."""

from dataclasses import replace

import numpy as np

from ..common.arrays import Floats, Ints
from ..inputs.labels import Labels
from ..maths.follow_up import FollowUp
from ..scores import Arrays, Scores, gathered
from ..scores.estimand import Estimand
from .baseline.nuisances import hazard_outcome
from .baseline.scoring import score_rows


def stratified(estimand: Estimand, groups: Labels) -> tuple[Estimand, Scores]:
    """The cohort's weights would be wrong in a subgroup with its own treatment or censoring."""
    estimand = replace(estimand, cohort=estimand.cohort.without_loss(), has_curves=False)
    each = (np.flatnonzero(groups.codes == code) for code in range(len(groups.levels)))
    arrays = gathered(((rows, _score(estimand, rows)) for rows in each), len(estimand.cohort))
    return estimand, Scores.from_arrays(estimand, arrays)


def _score(estimand: Estimand, rows: Ints) -> Arrays:
    cohort, grid = estimand.cohort, estimand.grid
    arms = [rows[cohort.treatment[rows] == arm] for arm in range(len(cohort.arms))]
    jumps = {}
    for status in range(len(cohort.causes) + 1):
        outcome, times = hazard_outcome(cohort.time, cohort.status, status, grid.times)
        hazards = np.array(
            [_nelson_aalen(outcome[own], cohort.weights[own], times) for own in arms]
        )
        jumps[status] = [np.diff(hazards[:, at], prepend=0)[..., None] for at in grid.positions]
    shares = np.array([cohort.weights[own].sum() for own in arms]) / cohort.weights[rows].sum()
    return score_rows(estimand, rows, jumps) | {"propensity": np.outer(shares, np.ones(len(rows)))}


def _nelson_aalen(outcome: Floats, weights: Floats, times: Floats) -> Floats:
    if not len(outcome):
        return np.zeros(len(times))
    follow_up = FollowUp.from_outcome(outcome, weights)
    return np.append(0, np.cumsum(follow_up.breslow()))[
        np.searchsorted(follow_up.points, times, "right")
    ]
