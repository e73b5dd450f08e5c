"""What the model of the effect learns from."""

import numpy as np

from ...maths.populations import EVERYONE
from ...maths.single_effects import Outcomes
from ...maths.weights import in_own_arm
from ...scores import Scores
from ...scores.estimand import LOST, Estimand


def outcomes_of(estimand: Estimand, repeats: list[Scores], h: int, arm: int) -> Outcomes:
    """For a treated arm against the control at a horizon, as means over the repeats."""
    cohort, phi, time_lost, precision = estimand.cohort, [], [], []
    for scores in repeats:
        weights = scores.weights(estimand, EVERYONE)
        lost = scores.values[LOST]
        phi.append(scores.of_effects(weights)[h, :, arm - 1])
        in_each_arm = np.sum(lost.plug_in[h] + lost.martingale[h], axis=0)
        time_lost.append(in_own_arm(in_each_arm, cohort.treatment))
        precision.append(weights.tilt / weights.inverse[[0, arm]].sum(axis=0))
    counted = np.isin(cohort.treatment, [0, arm]) & (cohort.time <= estimand.grid.horizons[h])
    has_event = counted & (cohort.status == np.arange(1, len(cohort.causes) + 1)[:, None])
    return Outcomes(
        np.mean(phi, axis=0),
        has_event,
        np.mean(time_lost, axis=0) / estimand.grid.horizons[h],
        cohort.weights,
        np.mean(precision, axis=0),
        cohort.clusters,
    )
