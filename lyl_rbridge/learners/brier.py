"""The Brier score of predicted risks, with inverse probability of censoring weights."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..core.types import Floats, Level
from ..errors import InputError
from ..method.follow_up import FollowUp
from .inputs import read_weights, require_same_rows
from .outcomes import Outcome, outcome_to_score, read_times


@dataclass(eq=False)
class BrierScorer:
    times: Any
    cause: Level | None
    weights_request: bool | str | None = True

    def __call__(self, estimator: Any, X: Any, y: Any, sample_weight: Any = None) -> float:
        learner, X = _learner_within(estimator, X)
        outcome = outcome_to_score(y, getattr(learner, "_accepted", ()))
        times = read_times(self.times, outcome.unit)
        cause = getattr(learner, "_cause", None) if self.cause is None else self.cause
        if cause is None:
            risks = 1 - learner.predict_survival(X, times)
        else:
            risks = learner.predict_cumulative_incidence(X, times, cause)
        require_same_rows(len(risks), len(outcome.time))
        weights = read_weights(sample_weight, len(risks))
        observed = outcome.of(cause).event[:, None] * (outcome.time[:, None] <= times)
        errors = _censoring_weights(outcome, times, weights) * (observed - risks) ** 2
        return -float(np.average(errors, axis=0, weights=weights).mean())

    def get_metadata_routing(self) -> Any:
        from sklearn.utils.metadata_routing import MetadataRequest

        request = MetadataRequest(owner=type(self).__name__)
        request.score.add_request(param="sample_weight", alias=self.weights_request)
        return request

    def set_score_request(self, sample_weight: bool | str | None) -> "BrierScorer":
        self.weights_request = sample_weight
        return self

    def _accept_sample_weight(self) -> bool:
        """A search with several scorers asks each of them."""
        return True


def brier_scorer(times: Any, cause: Level | None = None) -> BrierScorer:
    """Minus the Brier score, for scikit-learn's `scoring=`, which takes greater for better.

    The censoring weights are Kaplan and Meier's, from the rows that are scored.

    Parameters
    ----------
    times
        When risks are compared with outcomes. For several, the score is their mean.
    cause
        Whose cumulative incidence is scored. By default that of any event, or of `for_cause`.

    Examples
    --------
    >>> data = lyl.simulate("paper", 200, seed=1)
    >>> X, y = data[["x1", "x2"]], (data.time, data.status)
    >>> scorer = lyl.learners.brier_scorer(20, cause=1)
    >>> -0.25 < scorer(lyl.learners.CoxPH().fit(X, y), X, y) < 0
    True
    """
    read_times(times, "days")  # a search would only warn of a mistake in them
    return BrierScorer(times, cause)


def _learner_within(estimator: Any, X: Any) -> tuple[Any, Any]:
    """scikit-learn's searches and pipelines do not pass on the methods of survival analysis."""
    if hasattr(estimator, "best_estimator_"):
        return _learner_within(estimator.best_estimator_, X)
    if hasattr(estimator, "steps"):
        return _learner_within(estimator[-1], estimator[:-1].transform(X) if estimator[:-1] else X)
    if not hasattr(estimator, "predict_cumulative_incidence"):
        raise InputError(f"The Brier score needs a hazard learner, and not {estimator!r}.")
    return estimator, X


def _censoring_weights(outcome: Outcome, times: Floats, weights: Floats | None) -> Floats:
    """With axes (subject, time). In a tie, an event comes before censoring."""
    censoring = FollowUp(outcome.time, outcome.status == 0, weights)
    at_risk = censoring.at_risk() - FollowUp(outcome.time, outcome.status > 0, weights).events()
    leaving = censoring.events() / np.where(at_risk > 0, at_risk, 1)
    uncensored = np.append(1, np.cumprod(1 - leaving))
    at_times = uncensored[np.searchsorted(censoring.points, times, side="right")]
    if at_times.min() < 1e-9:
        raise InputError(
            f"Follow-up in the rows to be scored ends at {outcome.time.max():g}, so their risk at "
            f"{times.max():g} is unknown. Choose earlier times."
        )
    of_event = (outcome.status > 0) / np.maximum(uncensored[censoring.reached - 1], 1e-9)
    return np.where(outcome.time[:, None] > times, 1 / at_times, of_event[:, None])
