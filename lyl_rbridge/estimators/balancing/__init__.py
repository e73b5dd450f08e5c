"""Covariate balancing: the propensity score is tilted until its weights nearly balance the arms.

The estimator's bias is the error of the hazards times the imbalance that the weights leave.
Learners that predict well shrink towards no confounding, so in both the errors point one way.
Balance removes that bias for any error that the balanced terms can express. It uses no outcomes.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...core import tuning
from ...core.types import Floats, Ints
from ...features import Features
from ...learners import ShrunkLogistic
from ...learners.winsorised import WinsorisedDesign
from ...method.weights import as_information
from .rules import find_rules, meets
from .surfaces import (
    Axis,
    Surface,
    adjusted_scores,
    likeliest_surfaces,
    midranks,
    most_related,
    quantile_groups,
)
from .tilt import tilted, tilted_for_overlap

# Odds must be finite, and a learner can be certain of an arm.
_SUREST = 1e-4


class Balanced(NamedTuple):
    propensity: Floats  # as it was learnt, unless a rule forbids an arm
    tilted: Floats  # for inverse probability or overlap weights


def balance(
    features: Features,
    arm: Floats,
    probability: Floats,
    clusters: Ints | None = None,
    for_overlap: bool = False,
) -> Balanced:
    """From the learnt `probability` of `arm` being 1."""
    varying = np.flatnonzero(np.ptp(features.values, axis=0) > 0).tolist()
    if len(varying) == 0:
        return Balanced(probability, probability)
    given, probability = probability, np.clip(probability, _SUREST, 1 - _SUREST)
    sampling = as_information(features.weights, arm)
    weights = np.ones(len(arm)) if sampling is None else sampling
    main = WinsorisedDesign.learn(features, "main").by_column(features)
    ranks = [_ranks(features, position, arm) for position in varying]
    learnt = _ranks_of_learnt(probability)
    if clusters is not None:
        ranks = _without_cluster_proxies(clusters, ranks, arm - probability)
        learnt = _without_cluster_proxies(clusters, learnt, arm - probability)
    adjusted, rules, surfaces = _further_terms(features, arm, main, ranks, learnt)

    information = float(weights @ (probability * (1 - probability)))
    share = float(np.average(arm, weights=weights))
    sd = np.repeat([tuning.BALANCE_SD, tuning.ADJUSTED_SD], [main.shape[1], len(adjusted)])
    is_wide = len(varying) > tuning.MANY_COVARIATES
    cost = tuning.COST_OF_MANY_COLUMNS if is_wide else tuning.COST_OF_COLUMNS
    sd *= _narrowing(sd, information, share, cost)
    of_waves = np.concatenate([np.empty(0), *(one.sd.ravel() for one in surfaces)])
    narrowing = _narrowing(of_waves, information, share, tuning.COST_OF_SURFACES)
    surfaces = [replace(one, sd=narrowing * one.sd) for one in surfaces]
    x, sd = np.column_stack([main, *adjusted, *rules]), np.append(sd, [tuning.RULE_SD] * len(rules))
    del main, adjusted, ranks, learnt  # they take as much memory as `x`
    in_arm = arm == 1
    if for_overlap:
        found = tilted_for_overlap(probability, in_arm, weights, x, sd, surfaces)
    else:
        found = np.empty(len(arm))
        found[in_arm] = tilted(probability, in_arm, weights, x, sd, surfaces)
        found[~in_arm] = 1 - tilted(1 - probability, ~in_arm, weights, x, sd, surfaces)
    return Balanced(
        _with_positivity_violations(given, arm, weights, rules),
        np.clip(found, _SUREST, 1 - _SUREST),
    )


def _with_positivity_violations(
    probability: Floats, arm: Floats, weights: Floats, rules: list[Floats]
) -> Floats:
    """Learners blur a rule that all but forbids an arm, and so would hide a lack of overlap."""
    for rule in rules:
        for rows in (rule == 1, rule == 0):
            share = (weights[rows] @ arm[rows] + 0.5) / (weights[rows].sum() + 1)
            if share < tuning.MIN_PROBABILITY:
                probability = np.where(rows, np.minimum(probability, share), probability)
            elif share > 1 - tuning.MIN_PROBABILITY:
                probability = np.where(rows, np.maximum(probability, share), probability)
    return probability


def _ranks(features: Features, position: int, arm: Floats) -> Floats:
    """A factor's levels are ranked by their share in the arm, so that their names do not matter."""
    values = features.values[:, position]
    if features.columns[position].levels is None:
        return midranks(values)
    level = pd.factorize(values)[0]
    order = np.argsort(np.bincount(level, arm) / np.bincount(level), kind="stable")
    return midranks(np.argsort(order)[level])


def _ranks_of_learnt(probability: Floats) -> list[Floats]:
    """None in a small cohort, where it adds to the covariates only the noise of its folds."""
    rounded = np.round(probability, 6)  # so that its last bits break no ties
    is_of_use = len(rounded) >= tuning.FEWEST_ROWS_FOR_TREES and np.ptp(rounded) > 0
    return [midranks(rounded)] if is_of_use else []


def _without_cluster_proxies(clusters: Ints, ranks: list[Floats], residual: Floats) -> list[Floats]:
    """Where clusters share both a covariate and their treatment, its rules and surfaces would learn
    the clusters by heart."""
    sizes = np.bincount(clusters)
    fellows = max(float(sizes @ sizes) / len(clusters) - 1, 1)

    def correlation(values: Floats) -> float:
        values = values - values.mean()
        return float(np.sum(np.bincount(clusters, values) ** 2) / (values @ values) - 1) / fellows

    excess = fellows * max(correlation(residual), 0)
    return [one for one in ranks if 1 + excess * correlation(one) < tuning.LARGEST_DESIGN_EFFECT]


def _further_terms(
    features: Features, arm: Floats, main: Floats, ranks: list[Floats], learnt: list[Floats]
) -> tuple[list[Floats], list[Floats], list[Surface]]:
    """Adjusted numbers, rules and surfaces. Through the ranks of the `learnt` propensity, a surface
    can follow more than two covariates.

    All rows count alike in the search. Else the terms that chance gives would fit the heavy rows,
    and take weight from them alone.
    """
    if not ranks:
        return [], [], []
    axes, rows = [Axis.of(one) for one in ranks], _rows_to_search(len(arm))
    residuals = _beside_main_effects(replace(features.rows(rows), weights=None), arm[rows])
    return (
        _adjusted_for_each_other(ranks, axes, rows),
        _rules(ranks, rows, main[rows], *residuals),
        likeliest_surfaces([*axes, *map(Axis.of, learnt)], rows, *residuals),
    )


def _rows_to_search(count: int) -> Ints:
    """Drawn at random, since every second row of a matched cohort would be in one arm."""
    size = min(count, math.isqrt(tuning.WHOLE_SEARCH_UP_TO * count))
    return np.sort(np.random.default_rng(0).choice(count, size, replace=False))


def _beside_main_effects(features: Features, arm: Floats) -> tuple[Floats, Floats]:
    """Each row's residual and its variance. Those of the super learner would hide what it has
    learnt in part, and that is just where it errs."""
    learner = ShrunkLogistic()
    fitted = learner.predict_model(learner.fit_model(features, arm, seed=1), features)
    fitted = np.clip(fitted, _SUREST, 1 - _SUREST)
    return arm - fitted, fitted * (1 - fitted)


def _adjusted_for_each_other(ranks: list[Floats], axes: list[Axis], rows: Ints) -> list[Floats]:
    """Related numbers often act through a ratio or a difference, which no main effect holds."""
    groups = int(np.clip(math.sqrt(len(ranks[0])) * tuning.GROUPS_PER_ROOT_ROW, 2, 64))
    return [
        adjusted_scores(ranks[number], ranks[given], groups)
        for pair in most_related(axes, rows)
        for number, given in (pair, pair[::-1])
        if len(axes[number].waves) >= tuning.FEWEST_VALUES_TO_ADJUST
    ]


def _rules(
    ranks: list[Floats], rows: Ints, main: Floats, residual: Floats, variance: Floats
) -> list[Floats]:
    groups = np.array([quantile_groups(one, tuning.RULE_GROUPS).astype(np.int16) for one in ranks])
    return [
        1.0 * meets(rule, groups) for rule in find_rules(groups[:, rows], main, residual, variance)
    ]


def _narrowing(sd: Floats, information: float, share: float, most_cost: float) -> float:
    """The factor on these priors that keeps balancing from overfitting.

    A term that is balanced to a degree s adds to the variance in proportion to s squared. It adds
    more where one arm's `share` is small, since that arm's weights must do all the balancing.
    """
    factor, cost_of_a_term = 1.0, (share**3 + (1 - share) ** 3) / information
    while (
        np.sum((1 - 1 / (1 + information * (factor * sd) ** 2)) ** 2) * cost_of_a_term > most_cost
    ):
        factor *= 0.95
    return factor
