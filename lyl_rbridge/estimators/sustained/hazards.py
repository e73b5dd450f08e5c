"""Each person-period's relative risk of each cause, and of censoring."""

import numpy as np

from ...core import tuning
from ...core.document.names import describe
from ...core.types import Floats
from ...crossfit.predictions import FittedNuisance
from ...crossfit.sample import Nuisance
from ...method.weights import TINY
from ..estimator import CrossFitting
from ..nuisances import hazard_outcome
from .rows import periods_of


def nuisances(fitting: CrossFitting) -> list[Nuisance]:
    """In the order of the status that is their event, so censoring's comes first."""
    periods, learners = periods_of(fitting.cohort), fitting.estimator.learners
    grid, length = np.arange(1.0, tuning.POINTS_IN_A_PERIOD + 1), periods.exit - periods.start
    # The early steps are short, since frequent records make short rows.
    steps = grid[-1] * np.sqrt(length / length.max())
    # A row that goes on is at risk in each step of which it saw half, and of censoring at its end.
    time = np.where(
        periods.ending < 0, np.floor(steps + 0.5 + 1e-9) + 0.75, np.ceil(steps - 1e-9).clip(1)
    )
    models = []
    for target, status in learners.statuses.items():
        outcome, times = hazard_outcome(time, periods.ending, status, grid)
        identity = ("person-periods", status)
        models.append(fitting.nuisance(describe(target), target, outcome, identity, times=times))
    return models


def relative_risks(fit: FittedNuisance) -> Floats:
    """With axes (arm, row). The learners only tell people apart: how hazards change with time is
    left to the data.

    One fold's risks are multiplied by a baseline from the others'. That is safe for any sound
    model, but one that diverged may have a scale of its own, and a few wild values.
    """
    capped, folds, means = fit.held_out().sum(axis=1, dtype=float) + TINY, fit.sample.folds, []
    for fold in fit.sample.fold_numbers:
        risks = capped[:, folds == fold]
        capped[:, folds == fold] = np.minimum(risks, tuning.MOST_RISK * np.quantile(risks, 0.99))
        means.append(capped[:, folds == fold].mean())
    typical, most = np.median(means), tuning.MOST_BETWEEN_FOLDS
    scale = np.clip(means, typical / most, typical * most) / means
    return capped * scale[folds] + tuning.LEAST_RISK * typical
