"""Time lost by arm and cause, event-free time, and the contrasts between arms."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..arrays import Bools, Floats
from ..fitting.scores import Scores
from ..maths.inference import Estimates
from ..maths.multiplicity import band_multiplier
from .fit import Fit, centred, interval, of_cause

Rows = list[dict[str, Any]]
# Per-subject values of one outcome, with axes (horizon, arm, subject).
Outcome = Callable[[Scores], Floats]


def effect_tables(fit: Fit) -> dict[str, Rows]:
    tables: dict[str, Rows] = {"arms": [], "effects": []}
    events = np.array([fit.cohort.events(horizon)[:, 1:].T for horizon in fit.horizons])
    for position, cause in enumerate(fit.causes):

        def lost(scores: Scores) -> Floats:
            return of_cause(scores.phi, position)

        seen_in_both = (of_cause(events, position) > 0).all(axis=1)
        tables["arms"] += [{"cause": cause, **row} for row in _arms(fit, lost)]
        tables["effects"] += [
            {"cause": cause, **row} for row in _contrasts(fit, lost, seen_in_both)
        ]

    def event_free(scores: Scores) -> Floats:
        return np.array(fit.horizons)[:, None, None] - scores.phi.sum(axis=1)

    tables["event_free"] = _arms(fit, event_free)
    tables["event_free_effects"] = _contrasts(fit, event_free, np.ones(len(fit.horizons), bool))
    return tables


def _arms(fit: Fit, outcome: Outcome) -> Rows:
    curves = [_curve(fit.means(lambda scores: outcome(scores)[:, arm])) for arm in (0, 1)]
    return [
        {"horizon": horizon, "arm": fit.cohort.arms[arm], **curves[arm][h]}
        for h, horizon in enumerate(fit.horizons)
        for arm in (1, 0)
    ]


def _contrasts(fit: Fit, outcome: Outcome, has_ratio: Bools) -> Rows:
    """A ratio is given where both arms have events and a positive estimate."""
    difference = fit.means(lambda scores: np.diff(outcome(scores), axis=1)[:, 0])
    contrasts = [("difference", np.array(fit.horizons), _curve(difference), difference.p_values)]
    for scores in fit.repeats:
        has_ratio = has_ratio & (outcome(scores).mean(axis=-1) > 0).all(axis=1)

    def log_ratio(scores: Scores) -> tuple[Floats, Floats]:
        means, influence = centred(outcome(scores)[has_ratio])
        relative = influence / means[..., None]
        return np.log(means[:, 1] / means[:, 0]), relative[:, 1] - relative[:, 0]

    if has_ratio.any():
        ratio = fit.estimates(log_ratio)
        rows = [_exponentiated(row) for row in _curve(ratio)]
        contrasts.append(("ratio", np.array(fit.horizons)[has_ratio], rows, ratio.p_values))
    control, treated = fit.cohort.arms
    return [
        {"horizon": float(horizon), "contrast": contrast, "arm": treated, "reference": control}
        | {**row, "p_value": float(p_value)}
        for contrast, horizons, rows, p_values in contrasts
        for horizon, row, p_value in zip(horizons, rows, p_values)
    ]


def _curve(estimates: Estimates) -> Rows:
    """An interval at each horizon, and a band that holds at all of them together."""
    half_width = band_multiplier(estimates) * estimates.se
    return [
        interval(estimates, h)
        | {"band_lower": float(value - half_width[h]), "band_upper": float(value + half_width[h])}
        for h, value in enumerate(estimates.value)
    ]


def _exponentiated(row: dict[str, float]) -> dict[str, float]:
    """The SE is carried to the ratio's scale by the delta method. The cap only avoids overflow."""
    ratio = {name: float(np.exp(min(value, 700))) for name, value in row.items()}
    return {**ratio, "se": ratio["estimate"] * row["se"]}
