"""A DR-learner: the effect's scores, regressed on the covariates as a sum of single effects.

Each single effect is a Bayesian average over thousands of simple terms, of which at most one is
real (Wang, Sarkar, Carbonetto and Stephens, 2020). Without evidence for any, it is all but zero.
Effects are added to the model, each on what the last left, while one more is likely.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from ...core.types import Bools, Floats, Ints
from ...method.estimates import design_effect
from ...method.extensions.effect_model import FEWEST_EVENTS, Coded, EffectModel, susceptibility
from .effect_terms import Terms, learn_risk

# A term's prior SD over people, as a share of the scores' SD, is one of these.
PRIOR_SDS = np.array([0.05, 0.15])
# The prior chance that a term acts on one cause, rather than on all alike.
ON_ONE_CAUSE = 0.6
MOST_EFFECTS = 12
# A sandwich variance from few people is often too small. It is at least this share of the plain.
LEAST_VARIANCE = 0.5


@dataclass(frozen=True)
class Outcomes:
    """What is learnt from. The last axis of each is the row."""

    scores: Floats  # phi, by cause
    has_event: Bools  # by cause
    share_lost: Floats  # of the horizon, to all causes, corrected for censoring
    sampling: Floats
    precision: Floats  # in inverse proportion to the variance that the propensity gives phi
    clusters: Ints | None

    def rows(self, rows: Ints | slice) -> Outcomes:
        parts = {name: one[..., rows] for name, one in vars(self).items() if one is not None}
        return replace(self, **parts)

    @property
    def means(self) -> Floats:
        return np.average(self.scores, axis=1, weights=self.sampling)


def learn_effect(coded: Coded, outcomes: Outcomes) -> EffectModel:
    """Its predictions for these rows average to the scores' mean."""
    constant = EffectModel.constant(outcomes.means, len(coded.shapes))
    if outcomes.has_event.sum() < FEWEST_EVENTS:
        return constant
    regression, residuals = _SingleEffect(coded, outcomes), outcomes.scores
    if not len(regression.terms.usable):
        return constant
    effects: list[EffectModel] = []
    while len(effects) < MOST_EFFECTS:
        effect, chance = regression.fit(residuals)
        effects.append(effect)
        if chance < 0.5:
            break
        residuals = residuals - effect.predict(coded)
    return EffectModel.sum_of(effects).centred(coded, outcomes.sampling, outcomes.means)


class _SingleEffect:
    """Weighted regressions on each term alone. Arrays have the axes (target, term).

    A target is one cause, or all together. A change in a target's time lost changes each cause's
    as their scores covary: what is not lost to one cause may be lost to another.
    """

    def __init__(self, coded: Coded, outcomes: Outcomes) -> None:
        of_risk = learn_risk(coded, outcomes.share_lost, outcomes.sampling)
        # The scores' variance follows the susceptibility, but is never taken for next to nothing.
        scale = susceptibility(of_risk, coded)
        weights = outcomes.sampling * outcomes.precision / (scale + scale.mean() / 4)
        self.weights, rows = weights / weights.mean(), len(coded)
        self.targets, of_targets = _targets(outcomes.has_event.sum(axis=1))
        noise = self._weighted(outcomes.scores)
        of_target = self.targets @ noise
        plain = np.maximum(np.mean(of_target**2, axis=1, keepdims=True), np.finfo(float).tiny)
        self.carried = (noise @ of_target.T / rows) / plain.T
        self.terms = terms = Terms(coded, of_risk, of_target)
        mean = terms.sums(self.weights[None]) / rows
        self.information = terms.squares_about(mean, self.weights[None])
        sandwich = terms.squares_about(mean, of_target**2)
        variance = np.maximum(sandwich, LEAST_VARIANCE * plain * self.information)
        if outcomes.clusters is not None:
            variance *= design_effect(of_target, outcomes.clusters)[:, None]
        self.variance = variance / self.information**2
        prior = PRIOR_SDS[:, None, None] ** 2 * plain / (self.information / rows)
        self.shrinkage = prior / (prior + self.variance)
        chances = of_targets[:, None] * terms.prior / len(PRIOR_SDS)
        self.log_weight = np.log(chances) + np.log(self.variance / (prior + self.variance)) / 2

    def fit(self, residuals: Floats) -> tuple[EffectModel, float]:
        """The posterior mean, and the chance that any term is real, from even odds."""
        slopes = self.terms.sums(self.targets @ self._weighted(residuals)) / self.information
        log_posterior = self.log_weight + self.shrinkage * slopes**2 / (2 * self.variance)
        log_bayes_factor = special.logsumexp(log_posterior)
        chance = float(special.expit(log_bayes_factor))
        shrinkage = np.sum(np.exp(log_posterior - log_bayes_factor) * self.shrinkage, axis=0)
        return self.terms.model(chance * self.carried @ (shrinkage * slopes)), chance

    def _weighted(self, values: Floats) -> Floats:
        return self.weights * (values - np.average(values, axis=1, weights=self.weights)[:, None])


def _targets(events: Ints) -> tuple[Floats, Floats]:
    """Each target's sum of causes, and its prior chance."""
    own = np.flatnonzero(events >= FEWEST_EVENTS)
    targets = np.vstack([np.eye(len(events))[own], np.ones(len(events))])
    chances = np.append(ON_ONE_CAUSE * events[own] / events.sum(), 1 - ON_ONE_CAUSE)
    return targets, chances / chances.sum()
