"""A DR-learner: the effect's scores, regressed on the covariates by a sum of single effects.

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
from ...method.extensions.effect_model import (
    FEWEST_EVENTS,
    MOST_CORNERS,
    Coded,
    EffectModel,
    susceptibility,
)
from ...method.weights import as_information

# The prior chance of each kind of term. "Risk" is the same relative effect for everyone.
KINDS = {"line": 0.25, "u-shape": 0.1, "risk": 0.15, "step": 0.05, "corner": 0.45}
MOST_SIDES = 100
FEWEST_PEOPLE = 10
# The prior SD of a log odds ratio in the model of risk.
RISK_SD, NEWTON_STEPS = 0.3, 8
# A term's prior SD over people, as a share of the scores' SD, is one of these.
PRIOR_SDS = np.array([0.05, 0.15])
# The prior chance that a term acts on one cause, rather than on all alike.
ON_ONE_CAUSE = 0.6
MOST_EFFECTS = 12
# A sandwich variance from few people is often too small. It is at least this share of the plain.
LEAST_VARIANCE = 0.5


class Terms:
    """The shapes and the corners, each times the susceptibility. `usable` rest on enough people.

    Corners are never built. Their sums are products of the sides.
    """

    def __init__(self, coded: Coded, of_risk: Floats, noise: Floats) -> None:
        self.coded, self.sides = coded, _strongest_sides(coded, noise)
        self.of_risk, self.scale = of_risk, susceptibility(of_risk, coded)
        count = len(self.sides)
        # From a constant and the sides to the conditions: everyone, each side, and its opposite.
        opposites = np.column_stack([np.ones(count), -np.eye(count)])
        self.conditions = np.vstack([np.eye(count + 1), opposites])
        owners = np.concatenate([[-1], *[coded.sides_of[self.sides]] * 2])
        self.pairs = np.nonzero(np.triu((owners[:, None] != owners) | (owners < 0)))
        codes = np.concatenate([[0], self.sides + 1, -self.sides - 1])
        self.corners = np.sort(codes[np.column_stack(self.pairs)], axis=1)
        self.usable = np.flatnonzero(self._rests_on_enough())
        self.prior = self._prior(owners)

    def sums(self, weights: Floats, power: int = 1) -> Floats:
        """Of each term, or a power of it, under each row of `weights`."""
        return self._unscaled_sums(weights * self.scale**power, power)[:, self.usable]

    def squares_about(self, mean: Floats, weights: Floats) -> Floats:
        total = weights.sum(axis=1, keepdims=True)
        return self.sums(weights, power=2) - 2 * mean * self.sums(weights) + mean**2 * total

    def model(self, coefficients: Floats) -> EffectModel:
        every = np.zeros((len(coefficients), len(self.coded.shapes) + len(self.corners)))
        every[:, self.usable] = coefficients
        of_shapes, of_corners = np.split(every, [len(self.coded.shapes)], axis=1)
        kept = np.argsort(-np.abs(of_corners).sum(axis=0), kind="stable")[:MOST_CORNERS]
        kept = kept[of_corners[:, kept].any(axis=0)]
        parts = (self.of_risk, of_shapes, of_corners[:, kept], self.corners[kept])
        return EffectModel(np.zeros(len(every)), *parts)

    def _unscaled_sums(self, weights: Floats, power: int) -> Floats:
        smooth = np.zeros((len(weights), len(self.coded.shapes)))
        products = np.zeros((len(weights), *[len(self.sides) + 1] * 2))
        for rows in self.coded.blocks():
            own = weights[:, rows]
            smooth += own @ self.coded.shapes[:, rows].T ** power
            sides = np.vstack([np.ones(own.shape[1]), self.coded.sides[self.sides, rows]])
            for product, row in zip(products, own, strict=True):
                product += (sides * row) @ sides.T
        corners = (self.conditions @ products @ self.conditions.T)[:, self.pairs[0], self.pairs[1]]
        return np.hstack([smooth, corners])

    def _rests_on_enough(self) -> Bools:
        """The first corner holds everyone, and so is the susceptibility itself."""
        rows = len(self.coded)
        within = self._unscaled_sums(np.ones((1, rows)), 1)[0, len(self.coded.shapes) :]
        of_corners = np.minimum(within, rows - within) > FEWEST_PEOPLE - 0.5
        of_corners[0] = self.scale.std() > 1e-3 * self.scale.mean()
        return np.concatenate([_varies(self.coded.shapes), of_corners])

    def _prior(self, owners: Ints) -> Floats:
        """Within a kind of term, each covariate or pair of covariates has the same chance."""
        coded, (first, second) = self.coded, np.sort(owners[np.array(self.pairs)], axis=0)
        pair = first * (owners.max() + 1) + second
        of_shapes = ["line"] * len(coded.lines_of) + ["u-shape"] * len(coded.u_shapes_of)
        of_corners = np.select([second < 0, first < 0], ["risk", "step"], "corner")
        kind = np.concatenate([np.array(of_shapes), of_corners])[self.usable]
        owner = np.concatenate([coded.lines_of, coded.u_shapes_of, pair])[self.usable]
        prior = np.zeros(len(kind))
        for name, chance in KINDS.items():
            own = kind == name
            _, places, counts = np.unique(owner[own], return_inverse=True, return_counts=True)
            prior[own] = chance / (len(counts) * counts[places])
        return prior / prior.sum()


def _varies(columns: Floats) -> Bools:
    """Whether enough rows differ from each column's least value, and from its largest."""
    sides = [columns > columns.min(axis=1)[:, None], columns < columns.max(axis=1)[:, None]]
    return np.minimum(*(side.sum(axis=1) for side in sides)) >= FEWEST_PEOPLE


def _strongest_sides(coded: Coded, noise: Floats) -> Ints:
    """In wide data, corners are made only of the sides whose own effects differ the most."""
    within = coded.sides.sum(axis=1)
    common = np.flatnonzero(np.minimum(within, len(coded) - within) >= FEWEST_PEOPLE)
    if len(common) <= MOST_SIDES:
        return common
    scaled = noise / np.maximum(noise.std(axis=1, keepdims=True), np.finfo(float).tiny)
    sums = sum(scaled[:, rows] @ coded.sides[:, rows].T for rows in coded.blocks())
    strength = np.max(np.square(sums), axis=0)[common] / (within * (len(coded) - within))[common]
    return np.sort(common[np.argsort(-strength, kind="stable")[:MOST_SIDES]])


def learn_risk(coded: Coded, share_lost: Floats, sampling: Floats) -> Floats:
    """`of_risk`, from a ridge logistic regression on the lines. Any residual serves its equations,
    though a share that is corrected for censoring may lie outside 0 and 1."""
    lines = np.flatnonzero(_varies(coded.shapes[: len(coded.lines_of)]))
    centre = coded.shapes[lines].mean(axis=1)
    x = np.vstack([np.ones(len(coded)), coded.shapes[lines] - centre[:, None]])
    weights = as_information(sampling, share_lost)
    mean = np.clip(np.average(share_lost, weights=weights), 1 / len(coded), 1 - 1 / len(coded))
    start = np.append(special.logit(mean), np.zeros(len(lines)))
    slopes = start
    for _ in range(NEWTON_STEPS):
        fitted = special.expit(slopes @ x)
        information = (x * (weights * fitted * (1 - fitted))) @ x.T + np.eye(len(x)) / RISK_SD**2
        score = x @ (weights * (share_lost - fitted)) - (slopes - start) / RISK_SD**2
        step = np.linalg.solve(information, score)
        slopes = slopes + step / max(np.abs(step).max(), 1)
    of_risk = np.zeros(1 + len(coded.shapes))
    of_risk[0], of_risk[1 + lines] = slopes[0] - slopes[1:] @ centre, slopes[1:]
    return of_risk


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
