"""Warnings from the diagnostics."""

import numpy as np

from ...cohort import Cohort
from ...core.document import Diagnostics, Row
from ...core.notes import note
from ...core.options import OVERLAP
from ...core.types import Ints
from ...method.weights import TINY, effective_size
from ..pooling import imputations_needed
from ..scored import CONTROL, ScoredCohort

FEW_EVENTS = 5
FEW_CLUSTERS, FEW_CLUSTERS_IN_AN_ARM = 40, 10
LOW_CENSORING_SURVIVAL = 0.05
LOW_EFFECTIVE_SHARE = 0.25
IMBALANCE = 0.25
LARGE_SEPARABLE_WEIGHT = 20
EXTREME_SHARE = 0.05
# Too few stay if most have stopped or the weights are uneven, and the rest count for fewer than
# this, or this share of the arm.
FEWEST_STAYING, LEAST_EFFECTIVE_SHARE = 30, 0.02


def note_cautions(
    scored: ScoredCohort, found: Diagnostics, arms: list[Row], risks: list[Row], randomised: bool
) -> None:
    _few_events(scored, found)
    _extreme_weights(scored, found)
    _small_effective_sizes(scored, found)
    _separable_weights(scored)
    _imbalance(scored, found, randomised)
    _impossible_estimates(arms, risks, scored.guarded)
    if scored.cohort.clusters is not None and not scored.guarded:
        _few_clusters(scored.cohort, scored.cohort.clusters)


def _few_clusters(cohort: Cohort, clusters: Ints) -> None:
    if (total := int(clusters.max()) + 1) < FEW_CLUSTERS:
        note("few_clusters", count=total, needed=FEW_CLUSTERS)
    for arm, name in enumerate(cohort.arms):
        count = len(np.unique(clusters[cohort.treatment == arm]))
        if count < min(FEW_CLUSTERS_IN_AN_ARM, total):
            note("arm_in_few_clusters", name, count=count)


def note_few_imputations(count: int, tables: dict[str, list[Row]]) -> None:
    rows = [row for row in tables["effects"] if row["contrast"] == "difference"]
    rows += tables.get("importance", [])
    most = max(row.get("missing_information", 0) for row in rows if not np.isnan(row["estimate"]))
    if count > 1 and (needed := imputations_needed(most)) > count:
        note("few_imputations", share=most, count=count, needed=needed)


def _few_events(scored: ScoredCohort, found: Diagnostics) -> None:
    for cause in scored.cohort.causes:
        sparse = [row for row in found["events"] if (row["events"][cause] or 0) < FEW_EVENTS]
        if sparse:
            horizon = sparse[-1]["horizon"]
            events = {
                row["arm"]: row["events"][cause] for row in sparse if row["horizon"] == horizon
            }
            note("few_events", cause, horizon=horizon, events=events, guarded=scored.guarded)


def _extreme_weights(scored: ScoredCohort, found: Diagnostics) -> None:
    bounded, bound = found["bounded_weights"], scored.estimand.min_probability
    extreme, of_everyone = (
        np.average(weights.is_bounded.any(axis=0), weights=weights.share)
        for weights in (scored.repeats[0].weights, scored.about_everyone.repeats[0].weights)
    )
    if bounded["propensity"] or extreme > EXTREME_SHARE:
        # Of two arms, one probability says all.
        first = 1 if len(scored.cohort.arms) == 2 else CONTROL
        propensities = [scores.propensity[first:] for scores in scored.scores]
        note(
            "extreme_propensities",
            lowest=min(one.min() for one in propensities),
            highest=max(one.max() for one in propensities),
            share=extreme,
            bound=bound,
            bounded=bounded["propensity"],
        )
    elif scored.estimand.modifiers and of_everyone > EXTREME_SHARE:
        note("importance_without_overlap", share=of_everyone, bound=bound)
    if (lowest := found["censoring_survival"]["min"] or 0) < max(LOW_CENSORING_SURVIVAL, bound):
        note("heavy_censoring", lowest=lowest, bound=bound, bounded=bounded["censoring"])


def _small_effective_sizes(scored: ScoredCohort, found: Diagnostics) -> None:
    if scored.population == OVERLAP:
        return  # its weights are small on purpose, and never large
    for arm in scored.cohort.control_last:
        name = scored.cohort.arms[arm]
        effective = found["effective_sample_size"][name]
        # What the sampling weights alone would leave is no fault of the overlap.
        count = effective_size(scored.cohort.weights[scored.cohort.treatment == arm])
        if effective < LOW_EFFECTIVE_SHARE * count:
            note("small_effective_size", name, effective=effective, count=round(count))


def _separable_weights(scored: ScoredCohort) -> None:
    weights = np.max([scores.separable_weight for scores in scored.scores], axis=0)
    largest = 1 / (scored.estimand.min_probability or TINY)
    if weights.max() > min(LARGE_SEPARABLE_WEIGHT, largest):
        note("separable_weights", highest=weights.max(), bounded=np.sum(weights > largest))


def _imbalance(scored: ScoredCohort, found: Diagnostics, randomised: bool) -> None:
    sizes = found["effective_sample_size"]

    def by_chance(arm: str) -> float:
        """Chance alone leaves differences of about this size in a small study."""
        return np.sqrt(1 / sizes[arm] + 1 / sizes[scored.cohort.arms[CONTROL]])

    unbalanced = [
        (row["covariate"], row["level"], row["after"], row["arm"] if len(sizes) > 2 else None)
        for row in sorted(found["balance"], key=lambda row: -abs(row["after"]))
        if abs(row["after"]) > max(IMBALANCE, 3.5 * by_chance(row["arm"]))
    ]
    if unbalanced and randomised:
        note("unlike_a_trial", covariates=list(dict.fromkeys(one[0] for one in unbalanced)))
    elif unbalanced:
        note("imbalance", differences=unbalanced)


def _impossible_estimates(arms: list[Row], risks: list[Row], moved: bool) -> None:
    shares = [row["one_step"] / row["horizon"] for row in arms]
    if min(shares) < -1e-3 or max(shares) > 1 + 1e-3:
        note("impossible_estimate", lowest=min(shares), highest=max(shares), moved=moved)
    if wrong := [row["one_step"] for row in risks if not -0.01 < row["one_step"] < 1.01]:
        note("impossible_risk", risk=max(wrong, key=lambda risk: abs(risk - 0.5)), moved=moved)


def note_doubtful_adherence(
    scored: ScoredCohort, tables: dict[str, list[Row]], has_history: bool
) -> None:
    if not (stops := tables.get("stops")):
        return
    if not any(row["stopped"] for row in stops):
        note("no_stops")
    elif not has_history:
        note("stops_without_history")
    for row in stops:
        fewest = max(FEWEST_STAYING, LEAST_EFFECTIVE_SHARE * row["n"])
        for point in (one for one in tables["adherence"] if one["arm"] == row["arm"]):
            is_uneven = point["effective_size"] < LOW_EFFECTIVE_SHARE * point["at_risk"]
            if (point["adherence"] < 0.5 or is_uneven) and point["effective_size"] < fewest:
                facts = dict(time=point["time"], effective=point["effective_size"])
                note("few_stay", row["arm"], share=point["adherence"], **facts)
                break
    largest = 1 / (scored.estimand.min_probability or TINY)
    if count := max(np.any(one.stay_weight >= largest, axis=0).sum() for one in scored.scores):
        note("stay_weights_bounded", count=count, largest=largest)
