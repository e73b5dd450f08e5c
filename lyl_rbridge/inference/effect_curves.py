"""The effect along a number: the scores' regression on a natural cubic spline of it."""

from dataclasses import replace
from itertools import product

import numpy as np

from ..cohort import Cohort
from ..core.document import Row
from ..core.notes import note
from ..core.tuning import FEWEST_PER_LEVEL_AND_ARM as FEWEST
from ..core.types import Floats
from ..method.estimates import Estimates
from ..method.extensions.splines import FEWEST_POINTS, NaturalSpline, knots_for, points_along
from .effect_scores import EffectScores, leverage
from .effects import with_band
from .scored import CONTROL, ScoredCohort

MOST_LEFT_OUT = 0.1  # without a warning
_LIMITS = ("lower", "upper", "band_lower", "band_upper")


def effect_curve_rows(scored: ScoredCohort, positions: list[int]) -> list[Row]:
    """`positions` are those of covariates."""
    cohort, rows = scored.cohort, []
    for position in positions:
        each = {
            (horizon, arm): _curves(scored, position, h, arm)
            for (h, horizon), arm in product(enumerate(scored.horizons), cohort.treated_arms)
        }
        for cause, (horizon, arm) in product(scored.causes, each):
            key = dict(cause=cause, horizon=horizon, arm=cohort.arms[arm])
            key["covariate"] = cohort.covariates.names[position]
            rows += [key | row for row in each[horizon, arm].get(cause, [])]
    return rows


def _curves(scored: ScoredCohort, position: int, h: int, arm: int) -> dict[str | None, list[Row]]:
    """By cause. They share one spline, so that they add up."""
    cohort, horizon = scored.cohort, scored.horizons[h]
    values = cohort.covariates.values[:, position]
    seen, (low, high) = values[~np.isnan(values)], _common_range(cohort, values, arm)
    points, inside = points_along(seen), seen[(seen >= low) & (seen <= high)]
    points, name = points[(points >= low) & (points <= high)], cohort.covariates.names[position]
    if len(points) < FEWEST_POINTS or len(inside) < (1 - MOST_LEFT_OUT) * len(seen):
        share = 1 - len(inside) / len(seen)
        note("curve_cut_short", name, share=share, drawn=len(points) >= FEWEST_POINTS)
    if len(points) < FEWEST_POINTS:
        return {}
    spline, bases = NaturalSpline.over(inside, _knots(scored, horizon, arm)), []
    for completed in cohort.completed:
        own = completed.covariates.values[:, position]
        bases.append(spline.basis(own) * ((own >= low) & (own <= high)))
    curves, tests = {}, {}
    for cause, summed in scored.causes.items():
        fits = [
            _regress(EffectScores(scored, repeat, h, summed, arm), bases[repeat.imputation])
            for repeat in scored.repeats
        ]
        coefficients, if_constant = (scored.combine(each) for each in zip(*fits, strict=True))
        tests[cause] = if_constant.transform(np.diff(np.eye(len(spline.knots)), axis=0)).wald_test()
        curves[cause] = coefficients.transform(spline.basis(points).T)
    # Neither the causes that gain time, nor those that lose it, can move by more than the horizon.
    effects = np.array([curves[cause].value for cause in cohort.causes])
    excess = np.max([np.maximum(side * effects, 0).sum(axis=0) for side in (-1, 1)], axis=0)
    shrinkage = 1 / np.maximum(excess / horizon, 1) if scored.guarded else 1
    rows = {}
    for cause, curve in curves.items():
        curve = replace(curve, value=shrinkage * curve.value)
        rows[cause] = [
            {"value": value, **row, "p_constant": tests[cause][2]}
            | {name: np.clip(row[name], -horizon, horizon) for name in _LIMITS}
            for value, row in zip(points, with_band(scored, curve, curve), strict=True)
        ]
    return rows


def _common_range(cohort: Cohort, values: Floats, arm: int) -> tuple[float, float]:
    """Beyond it an arm has next to no one, and the effect would be the models' guess."""
    arms = [values[(cohort.treatment == one) & ~np.isnan(values)] for one in (CONTROL, arm)]
    ends = [np.sort(one)[[FEWEST - 1, -FEWEST]] for one in arms if len(one) >= FEWEST]
    if len(ends) < 2:
        return np.inf, -np.inf
    return max(low for low, _ in ends), min(high for _, high in ends)


def _knots(scored: ScoredCohort, horizon: float, arm: int) -> int:
    """For the arm with fewer events. Clusters may leave room for fewer."""
    cohort = scored.cohort
    failed = (cohort.status > 0) & (cohort.time <= horizon)
    units = np.arange(len(cohort)) if cohort.clusters is None else cohort.clusters
    events = min(
        len(np.unique(units[failed & (cohort.treatment == one)])) for one in (CONTROL, arm)
    )
    return knots_for(events)


def _regress(scores: EffectScores, basis: Floats) -> tuple[Estimates, Estimates]:
    """The coefficients, with their covariance as fitted, and as it is if the effect is constant."""
    share = scores.repeat.weights.share
    weights = np.linalg.solve((basis * share) @ basis.T, basis * scores.tilt)
    coefficients = weights @ scores.residuals(0)
    inside = basis.sum(axis=0)
    constant = (inside * scores.tilt) @ scores.residuals(0) / (inside @ share)
    # Each residual is smaller than its error by the row's own pull on the curve.
    pull = np.minimum(leverage(basis * np.sqrt(scores.tilt)), 0.5)
    return (
        scores.estimates(coefficients, weights / (1 - pull), coefficients @ basis),
        scores.estimates(coefficients, weights, constant),
    )
