"""Proper losses for out-of-sample predictions, and the convex weights that minimise them."""

from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np

from ..core import tuning
from ..core.types import Floats, Ints
from ..method.follow_up import FollowUp
from .base import Kind


class Loss(ABC):
    """Each takes the outcome, and sampling weights with mean 1."""

    def summarise(self, prediction: Floats) -> Floats:
        """What the loss needs of a prediction. It is linear, so it commutes with stacking."""
        return prediction

    @abstractmethod
    def by_subject(self, summary: Floats) -> Floats:
        """Each subject's loss, times their weight."""

    @abstractmethod
    def slope(self, summary: Floats) -> Floats:
        """The derivative of the total loss in each entry of the summary."""


class SquaredError(Loss):
    def __init__(self, outcome: Floats, weights: Floats) -> None:
        self.outcome, self.weights = outcome, weights

    def by_subject(self, summary: Floats) -> Floats:
        return self.weights * (summary - self.outcome) ** 2

    def slope(self, summary: Floats) -> Floats:
        return 2 * self.weights * (summary - self.outcome)


class LogLoss(Loss):
    def __init__(self, outcome: Floats, weights: Floats) -> None:
        self.outcome, self.weights = outcome, weights

    def summarise(self, prediction: Floats) -> Floats:
        # A touch of the overall share keeps one confident miss from costing without limit.
        ones = np.sum(self.weights * self.outcome)
        return 0.999 * prediction + 0.001 * (ones + 0.5) / (len(self.outcome) + 1)

    def by_subject(self, summary: Floats) -> Floats:
        return -self.weights * np.log(np.where(self.outcome == 1, summary, 1 - summary))

    def slope(self, summary: Floats) -> Floats:
        return self.weights * np.where(self.outcome == 1, -1 / summary, 1 / (1 - summary))


class HazardLoss(Loss):
    """The negative log-likelihood of a hazard, pooled over a few intervals of equal event counts.

    Within an interval every candidate is given the sample's own shape in time. Otherwise noise in
    single jumps, which cancels in the score, would outweigh how well subjects are told apart.
    Predictions are jumps with axes (grid point, subject).
    """

    def __init__(self, outcome: Floats, weights: Floats, grid: Floats) -> None:
        follow_up = FollowUp.from_outcome(outcome, weights, grid)
        event, reached = weights * follow_up.event, follow_up.reached
        events, marginal = follow_up.events(), follow_up.breslow()
        earlier = (np.cumsum(events) - events) / (events.sum() + 1e-9)
        # Points after the last event join the last interval that has one.
        count = tuning.LOSS_INTERVALS
        of_events = np.where(events > 0, np.floor(earlier * count), count)
        interval = np.minimum.accumulate(of_events[::-1])[::-1]
        self.members = (interval == np.unique(interval[events > 0])[:, None]).astype(float)
        self.marginal = (self.members @ marginal)[:, None]
        passed = np.cumsum(self.members * marginal, axis=1) / self.marginal
        self.exposure = np.pad(passed, [(0, 0), (1, 0)])[:, reached] * weights
        self.events = np.pad(self.members, [(0, 0), (1, 0)])[:, reached] * event

    def summarise(self, prediction: Floats) -> Floats:
        # As in LogLoss: an event where a candidate saw no hazard must have a finite cost.
        return 0.99 * (self.members @ prediction) + 0.01 * self.marginal

    def by_subject(self, summary: Floats, rows: Ints | slice = slice(None)) -> Floats:
        """The summary may be of some `rows` only."""
        exposure, events = self.exposure[:, rows], self.events[:, rows]
        return np.sum(summary * exposure - events * np.log(summary), axis=0)

    def slope(self, summary: Floats) -> Floats:
        return self.exposure - self.events / summary


def convex_weights(loss: Loss, summaries: Sequence[Floats]) -> Floats:
    """Non-negative weights with sum 1 whose blend of the candidates has the least loss."""
    from scipy.optimize import minimize  # slow to import, and only stacks need it

    shape = summaries[0].shape
    candidates = np.array([summary.ravel() for summary in summaries])

    def objective(weights: Floats) -> tuple[float, Floats]:
        blend = (weights @ candidates).reshape(shape)
        gradient = candidates @ loss.slope(blend).ravel() / shape[-1]
        return float(loss.by_subject(blend).mean()), gradient

    vertices = np.eye(len(summaries))
    best = min(vertices, key=lambda vertex: objective(vertex)[0])

    def normalised(raw: Floats) -> tuple[float, Floats]:
        """Normalising here leaves the optimiser with bounds only. The penalty fixes the scale."""
        total = float(raw.sum())
        value, gradient = objective(raw / total)
        return value + (total - 1) ** 2, (gradient - gradient @ raw / total) / total + 2 * total - 2

    bounds = [(1e-12, 2.0)] * len(best)
    options = {"ftol": 1e-13, "gtol": 1e-9}
    found = minimize(normalised, best, jac=True, method="L-BFGS-B", bounds=bounds, options=options)
    weights = np.where(found.x > 1e-9, found.x, 0)
    return weights / weights.sum()


def loss_for(kind: Kind, weights: Floats, outcome: Floats, times: Floats | None) -> Loss:
    weights = weights / weights.mean()
    if times is not None:
        return HazardLoss(outcome, weights, times)
    return LogLoss(outcome, weights) if kind == "probability" else SquaredError(outcome, weights)
