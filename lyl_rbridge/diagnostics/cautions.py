"""Warnings from the diagnostics. Each gives the number seen, the assumption and what to try."""

from typing import Any

import numpy as np

from ..errors import listing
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
        note(
            f"There are only {found['clusters']} clusters. Cluster-robust intervals rest on many, "
            f"and are too narrow with fewer than about {FEW_CLUSTERS}. Treat them as optimistic."
        )


def _few_events(fit: Fit, found: dict[str, Any]) -> None:
    consequence = "Its intervals and tests rest on a normal approximation that needs more."
    if fit.guarded:
        consequence = "Read its intervals, which allow for that, and not its standard errors."
    for cause in fit.cohort.causes:
        sparse = [row for row in found["events"] if row["events"][cause] < FEW_EVENTS]
        if sparse:
            horizon = sparse[-1]["horizon"]
            counts = " and ".join(
                f"{row['events'][cause]} in the arm {row['arm']!r}"
                for row in sparse
                if row["horizon"] == horizon
            )
            note(
                f"The cause {cause!r} has few events by {horizon:g}: {counts}. {consequence} "
                "Try a later horizon, or --merge-causes."
            )


def _extreme_weights(fit: Fit, found: dict[str, Any]) -> None:
    bounded, bound = found["bounded_weights"], fit.min_probability
    extreme = np.mean(np.abs(fit.repeats[0].propensity - 0.5) > 0.5 - bound)
    if bounded["propensity"] or extreme > 0.05:
        note(
            f"Propensities run from {found['propensity']['min']:.2g} to "
            f"{found['propensity']['max']:.4g}: {extreme:.1%} lie within {bound:g} of 0 or 1, and "
            f"{bounded['propensity']} weights were bounded. Positivity is at risk: some subjects "
            "could hardly get one arm. Restrict the cohort to those who could get either, and "
            "see whether --min-probability moves the result."
        )
    if (lowest := found["censoring_survival"]["min"]) < max(LOW_CENSORING_SURVIVAL, bound):
        note(
            f"The probability of staying uncensored falls to {lowest:.2g}, and "
            f"{bounded['censoring']} censoring weights were bounded at {bound:g}. Positivity of "
            "censoring is at risk: few such subjects are followed so long. Try an earlier horizon."
        )
    for row in found["events"][:2]:
        effective = found["effective_sample_size"][row["arm"]]
        if effective < LOW_EFFECTIVE_SHARE * row["n"]:
            note(
                f"Weighting leaves the arm {row['arm']!r} an effective size of {effective:.0f} "
                f"out of {row['n']}. Overlap is poor, so a few subjects carry the estimate. "
                "Restrict the cohort to those who could get either arm."
            )


def _imbalance(found: dict[str, Any]) -> None:
    # Chance alone leaves differences of about this size in a small study.
    chance = np.sqrt(sum(1 / size for size in found["effective_sample_size"].values()))
    unbalanced = [
        f"{row['covariate']!r}{'' if row['level'] is None else ' = ' + repr(row['level'])} "
        f"({row['after']:+.2f})"
        for row in sorted(found["balance"], key=lambda row: -abs(row["after"]))
        if abs(row["after"]) > max(IMBALANCE, 3.5 * chance)
    ]
    if unbalanced:
        note(
            f"After weighting, the arms still differ in {listing(unbalanced, quoted=False)}, in "
            "standard deviations. The propensity model or the overlap is at fault, and confounding "
            "may remain. Try a richer propensity model, or restrict the cohort."
        )


def _impossible_estimates(fit: Fit) -> None:
    lost = np.median([scores.phi.mean(axis=-1) for scores in fit.repeats], axis=0)
    share = lost / np.array(fit.horizons)[:, None, None]
    if share.min() < -1e-3 or share.sum(axis=1).max() > 1 + 1e-3:
        note(
            f"An arm's estimated time lost runs from {share.min():.1%} to "
            f"{share.sum(axis=1).max():.1%} of the horizon, outside what is possible. The one-step "
            "correction is unstable here: events are few or weights large. Try simpler learners."
        )
