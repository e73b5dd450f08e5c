"""Warnings from the diagnostics."""

from typing import Any

import numpy as np

from ..notes import note
from ..inference.fit import Fit

FEW_EVENTS = 5
FEW_CLUSTERS = 40
LOW_CENSORING_SURVIVAL = 0.05
LOW_EFFECTIVE_SHARE = 0.25
IMBALANCE = 0.25


def note_cautions(fit: Fit, found: dict[str, Any]) -> None:
    _few_events(fit, found)
    _extreme_weights(fit, found)
    _imbalance(found)
    _impossible_estimates(fit)
    if found["clusters"] is not None and found["clusters"] < FEW_CLUSTERS:
        note("few_clusters", count=found["clusters"], needed=FEW_CLUSTERS)


def _few_events(fit: Fit, found: dict[str, Any]) -> None:
    for cause in fit.cohort.causes:
        sparse = [row for row in found["events"] if row["events"][cause] < FEW_EVENTS]
        if sparse:
            horizon = sparse[-1]["horizon"]
            events = {
                row["arm"]: row["events"][cause] for row in sparse if row["horizon"] == horizon
            }
            note("few_events", cause, horizon=horizon, events=events, guarded=fit.guarded)


def _extreme_weights(fit: Fit, found: dict[str, Any]) -> None:
    bounded, bound = found["bounded_weights"], fit.min_probability
    extreme = np.mean(np.abs(fit.repeats[0].propensity[1] - 0.5) > 0.5 - bound)
    if bounded["propensity"] or extreme > 0.05:
        note(
            "extreme_propensities",
            lowest=found["propensity"]["min"],
            highest=found["propensity"]["max"],
            share=extreme,
            bound=bound,
            bounded=bounded["propensity"],
        )
    if (lowest := found["censoring_survival"]["min"]) < max(LOW_CENSORING_SURVIVAL, bound):
        note("heavy_censoring", lowest=lowest, bound=bound, bounded=bounded["censoring"])
    for row in found["events"][:2]:
        effective = found["effective_sample_size"][row["arm"]]
        if effective < LOW_EFFECTIVE_SHARE * row["n"]:
            note("small_effective_size", row["arm"], effective=effective, count=row["n"])


def _imbalance(found: dict[str, Any]) -> None:
    # Chance alone leaves differences of about this size in a small study.
    chance = np.sqrt(sum(1 / size for size in found["effective_sample_size"].values()))
    unbalanced = [
        (row["covariate"], row["level"], row["after"])
        for row in sorted(found["balance"], key=lambda row: -abs(row["after"]))
        if abs(row["after"]) > max(IMBALANCE, 3.5 * chance)
    ]
    if unbalanced:
        note("imbalance", differences=unbalanced)


def _impossible_estimates(fit: Fit) -> None:
    lost = np.median([scores.phi.mean(axis=-1) for scores in fit.repeats], axis=0)
    share = lost / np.array(fit.horizons)[:, None, None]
    if share.min() < -1e-3 or share.sum(axis=1).max() > 1 + 1e-3:
        note("impossible_estimate", lowest=share.min(), highest=share.sum(axis=1).max())
