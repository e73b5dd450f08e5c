"""The effect along a number: the scores' regression on a natural cubic spline of it."""

from itertools import product

import numpy as np

from ..common.arrays import Floats
from ..document import Row
from ..inputs.cohort import Cohort
from ..maths.inference import Estimates
from ..maths.leverage import leverage
from ..maths.splines import FEWEST_POINTS, KNOTS_AT, NaturalSpline, points_along
from ..notes import note
from ..scores.estimand import FEWEST_PER_LEVEL_AND_ARM as FEWEST
from .effect_scores import EffectScores
from .effects import with_band
from .fit import CONTROL, Fit, ended_by

EVENTS_PER_KNOT = 15
MOST_LEFT_OUT = 0.1  # without a warning
_LIMITS = ("lower", "upper", "band_lower", "band_upper")


def effect_curve_rows(fit: Fit, positions: list[int]) -> list[Row]:
    """`positions` are those of covariates."""
    cohort, rows = fit.cohort, []
    for position, (c, cause), (h, horizon), arm in product(
        positions, enumerate(fit.causes), enumerate(fit.horizons), cohort.treated_arms
    ):
        key = dict(cause=cause, horizon=horizon, arm=cohort.arms[arm])
        key["covariate"] = cohort.covariates.names[position]
        rows += [key | row for row in _curve(fit, position, h, c, arm)]
    return rows


def _curve(fit: Fit, position: int, h: int, cause: int, arm: int) -> list[Row]:
    cohort, horizon = fit.cohort, fit.horizons[h]
    values = cohort.covariates.values[:, position]
    seen, (low, high) = values[~np.isnan(values)], _common_range(cohort, values, arm)
    points, inside = points_along(seen), seen[(seen >= low) & (seen <= high)]
    points, name = points[(points >= low) & (points <= high)], cohort.covariates.names[position]
    if len(points) < FEWEST_POINTS or len(inside) < (1 - MOST_LEFT_OUT) * len(seen):
        note(
            "curve_cut_short",
            name,
            share=1 - len(inside) / len(seen),
            drawn=len(points) >= FEWEST_POINTS,
        )
    if len(points) < FEWEST_POINTS:
        return []
    spline, fits = NaturalSpline.over(inside, _knots(fit, horizon, cause, arm)), []
    for repeat in fit.repeats:
        own = cohort.completed[repeat.imputation].covariates.values[:, position]
        basis = spline.basis(own) * ((own >= low) & (own <= high))
        fits.append(_regress(EffectScores(fit, repeat, h, cause, arm), basis))
    coefficients, if_constant = (fit.combine(each) for each in zip(*fits))
    p_constant = if_constant.transform(np.diff(np.eye(len(spline.knots)), axis=0)).wald_test()[2]
    curve = coefficients.transform(spline.basis(points).T)
    return [
        {"value": value, **row, "p_constant": p_constant}
        | {name: np.clip(row[name], -horizon, horizon) for name in _LIMITS}
        for value, row in zip(points, with_band(curve, curve))
    ]


def _common_range(cohort: Cohort, values: Floats, arm: int) -> tuple[float, float]:
    """Beyond it an arm has next to no one, and the effect would be the models' guess."""
    arms = [values[(cohort.treatment == one) & ~np.isnan(values)] for one in (CONTROL, arm)]
    ends = [np.sort(one)[[FEWEST - 1, -FEWEST]] for one in arms if len(one) >= FEWEST]
    if len(ends) < 2:
        return np.inf, -np.inf
    return max(low for low, _ in ends), min(high for _, high in ends)


def _knots(fit: Fit, horizon: float, cause: int, arm: int) -> int:
    """As many as the arm with fewer events can support. Clusters may leave room for fewer."""
    cohort = fit.cohort
    failed = ended_by(cohort, cause) & (cohort.time <= horizon)
    units = np.arange(len(cohort)) if cohort.clusters is None else cohort.clusters
    events = min(
        len(np.unique(units[failed & (cohort.treatment == one)])) for one in (CONTROL, arm)
    )
    return int(np.clip(events // EVENTS_PER_KNOT, min(KNOTS_AT), max(KNOTS_AT)))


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
