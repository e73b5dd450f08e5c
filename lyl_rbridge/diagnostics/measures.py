"""The figures by which to judge a result. All are aggregates."""

from typing import Any

import numpy as np

from ..arrays import Floats
from ..inference.fit import Fit, of_cause

HISTOGRAM_BINS = 20


def diagnostics(fit: Fit, effects: list[dict[str, Any]]) -> dict[str, Any]:
    """With repeats, ranges and bounded counts are the worst, and the rest the first split's."""
    cohort = fit.cohort
    treated = cohort.treatment == 1
    propensity = np.array([scores.propensity[1] for scores in fit.repeats])
    own_arm = np.where(treated, propensity, 1 - propensity)
    uncensored = np.array([scores.censoring_survival for scores in fit.repeats])
    weights = 1 / np.maximum(own_arm[0], fit.min_probability)
    arms = {cohort.arms[1]: treated, cohort.arms[0]: ~treated}
    edges = np.linspace(0, 1, HISTOGRAM_BINS + 1)
    return {
        "events": _events(fit),
        "propensity": {
            "min": propensity.min(),
            "max": propensity.max(),
            "histogram": {
                "edges": edges,
                "counts": {
                    a: np.histogram(propensity[0, rows], edges)[0] for a, rows in arms.items()
                },
            },
        },
        "censoring_survival": {"min": uncensored.min(), "max": uncensored.max()},
        "effective_sample_size": {
            arm: weights[rows].sum() ** 2 / np.sum(weights[rows] ** 2) for arm, rows in arms.items()
        },
        "balance": _balance(fit, weights),
        "bounded_weights": {
            "min_probability": fit.min_probability,
            "propensity": (own_arm < fit.min_probability).sum(axis=1).max(),
            "censoring": (uncensored < fit.min_probability).sum(axis=1).max(),
        },
        "plug_in": _plug_in_gaps(fit, effects),
        "clusters": None if cohort.clusters is None else cohort.clusters.max() + 1,
    }


def _events(fit: Fit) -> list[dict[str, Any]]:
    cohort, rows = fit.cohort, []
    for horizon in fit.horizons:
        counts = cohort.events(horizon)
        for arm in (1, 0):
            subjects = np.sum(cohort.treatment == arm)
            rows.append(
                {"horizon": horizon, "arm": cohort.arms[arm], "n": subjects}
                | {"events": dict(zip(cohort.causes, counts[arm, 1:])), "censored": counts[arm, 0]}
                | {"event_free": subjects - counts[arm].sum()}
            )
    return rows


def _balance(fit: Fit, weights: Floats) -> list[dict[str, Any]]:
    """Standardised mean differences, with the unweighted pooled SD before and after."""
    covariates, rows = fit.cohort.covariates, []
    arms = [fit.cohort.treatment == arm for arm in (0, 1)]
    for column, values in zip(covariates.columns, covariates.values.T):
        levels: list[Any] = list(enumerate(column.levels)) if column.levels else [(None, None)]
        for code, level in levels[-1:] if len(levels) == 2 else levels:
            x = values - values[0] if code is None else (values == code) * 1.0
            spread = np.sqrt(np.mean([x[arm].var() for arm in arms])) or x.std() or 1.0
            before, after = (
                np.diff([np.average(x[arm], weights=w[arm]) for arm in arms])[0] / spread
                for w in (np.ones(len(x)), weights)
            )
            rows.append(
                {"covariate": column.name, "level": level, "before": before, "after": after}
            )
    return rows


def _plug_in_gaps(fit: Fit, effects: list[dict[str, Any]]) -> list[dict[str, Any]]:
    cate = np.median([scores.cate.mean(axis=-1) for scores in fit.repeats], axis=0)
    rows = []
    for effect in effects:
        if effect["contrast"] == "difference":
            by_horizon = of_cause(cate, fit.causes.index(effect["cause"]))
            plug_in = by_horizon[fit.horizons.index(effect["horizon"])]
            gap = effect["estimate"] - plug_in
            rows.append(
                {"cause": effect["cause"], "horizon": effect["horizon"], "plug_in": plug_in}
                | {"one_step": effect["estimate"], "gap": gap}
                | {"gap_in_se": gap / effect["se"] if effect["se"] > 0 else 0.0}
            )
    return rows
