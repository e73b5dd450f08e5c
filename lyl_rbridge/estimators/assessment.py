"""How well each nuisance predicted the rows that it had not seen.

The loss functions are those by which a super learner judges its candidates.
"""

from collections.abc import Iterator

import numpy as np

from ..core.document import LearnerRow, Row
from ..core.document.names import GIVEN_AS_IS, LOSS
from ..core.types import Floats, Ints
from ..crossfit.sample import Nuisance
from ..learners.losses import HazardLoss, LogLoss
from ..method.calibration import Expected
from ..method.follow_up import FollowUp
from ..method.scores import Arrays
from .estimator import CrossFitting
from .importance.regressions import fitted_regressions, regressions
from .nuisances import hazard_models, hazard_outcomes, paired_arms, propensity_models
from .scoring import Jumps, cate_of


class HazardAssessor:
    """On the last horizon's grid, and in each person's own arm."""

    def __init__(self, fitting: CrossFitting) -> None:
        self._arms = fitting.cohort.treatment
        outcomes = hazard_outcomes(fitting, fitting.estimand.grid.points(-1), rounded=True)
        self._follow_up = {
            status: FollowUp.from_outcome(outcome, grid=times)
            for status, (outcome, times) in outcomes.items()
        }
        self._is_last_step_censored = {
            status: one.events()[-1] > 0 for status, one in self._follow_up.items() if status <= 0
        }
        self._losses = {
            status: HazardLoss(outcome, fitting.cohort.weights, times)
            for status, (outcome, times) in outcomes.items()
        }

    def of_rows(self, rows: Ints, jumps: Jumps) -> Arrays:
        found = {}
        for status, follow_up in self._follow_up.items():
            own = np.minimum(jumps[status][-1][self._arms[rows], :, np.arange(len(rows))], 1)
            if status <= 0:
                # No score uses censoring in the last step, which may hold the end of the study.
                own[:, -1] = self._is_last_step_censored[status]
            at_risk = np.arange(own.shape[1]) < follow_up.reached[rows, None]
            found[f"predicted {status}"] = own.sum(axis=1, dtype=float)
            found[f"expected {status}"] = np.sum(own * at_risk, axis=1, dtype=float)
            found[f"observed {status}"] = follow_up.event[rows].astype(float)
            loss = self._losses[status]
            found[f"loss {status}"] = loss.by_subject(loss.summarise(own.T), rows)
        return found


def assess(
    fitting: CrossFitting, arrays: Arrays, candidates: list[LearnerRow]
) -> tuple[list[Row], list[Expected]]:
    """The table of losses, and what calibration needs."""
    if not fitting.cohort.is_adjusted:
        return [], []
    table, calibration, tried = [], [], dict[str, str]()
    for row in candidates:
        tried[row["nuisance"]] = "super learner" if row["nuisance"] in tried else row["learner"]
    for nuisance, loss, expected in _each_nuisance(fitting, arrays):
        is_given = nuisance.target in fitting.estimator.learners.given and nuisance.name != LOSS
        if not (is_given or fitting.estimator.is_cross_fitted):
            continue
        name = GIVEN_AS_IS if is_given else tried.get(nuisance.name, repr(nuisance.specification))
        table.append(dict(nuisance=nuisance.name, target=nuisance.target, learner=name, loss=loss))
        if expected:
            names = nuisance.name, nuisance.target
            calibration.append(Expected(*names, nuisance.among, *expected, is_given))
    return table, calibration


def _each_nuisance(
    fitting: CrossFitting, arrays: Arrays
) -> Iterator[tuple[Nuisance, float, tuple[Floats, Floats, Floats, Floats] | None]]:
    """With its mean loss, and the last arrays of `Expected`."""
    weights = fitting.cohort.weights
    for status, hazard in hazard_models(fitting).items() if "expected 0" in arrays else ():
        predicted, expected, observed = (
            arrays[f"{part} {status}"] for part in ("predicted", "expected", "observed")
        )
        loss = float(arrays[f"loss {status}"].mean())
        yield hazard, loss, (predicted, expected, observed, expected)
    for model, pair in zip(
        propensity_models(fitting), paired_arms(fitting.cohort.treatment), strict=True
    ):
        of_pair, among = arrays["propensity"][pair], model.among
        share = of_pair[1] / np.maximum(of_pair.sum(axis=0), np.finfo(float).tiny)
        log_loss = LogLoss(model.outcome[among], weights[among] / weights[among].mean())
        loss = float(log_loss.by_subject(log_loss.summarise(share[among])).mean())
        yield model, loss, (share, share, model.outcome, share * (1 - share))
    if fitting.estimand.modifiers:
        needed = regressions(fitting, cate_of(fitting.estimand, arrays), slice(None))
        fitted = fitted_regressions(fitting.cohort, fitting.estimand, arrays)
        for one, values in zip(needed, np.vstack(list(fitted.values())), strict=True):
            if one.nuisance:
                errors = (values - one.centre) / one.spread - one.nuisance.outcome
                yield one.nuisance, float(np.average(errors**2, weights=weights)), None
