"""Warnings from the diagnostics, and from single rows on which an estimate hangs."""

from collections import defaultdict
from itertools import product

import numpy as np

from ...cohort import Cohort
from ...cohort.build import Selection
from ...core.document import Diagnostics, Row
from ...core.notes import note
from ...core.options import OVERLAP
from ...core.types import Floats, Ints
from ...method.estimand import LOST
from ...method.weights import TINY, effective_size
from ..importance import covariate_residuals
from ..means import overall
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
LARGEST_SHARE_OF_A_COLUMN = 0.3
LARGEST_SHARE_OF_AN_EFFECT = 0.5
# In a small cohort, a normal column's most extreme row has a large share as a matter of course.
ORDINARY_SQUARED_Z = 16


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


def note_dominating_rows(scored: ScoredCohort, selection: Selection) -> None:
    _dominated_columns(scored, selection)
    _dominated_effects(scored, selection)
    _dominating_weight(scored, selection)


def _largest_share(deviations: Floats) -> tuple[int, float]:
    """The row with the most of the sum of squares, and its share. That is 0 if it is ordinary."""
    squares = deviations**2
    row = int(np.argmax(squares))
    stands_out = squares[row] > ORDINARY_SQUARED_Z * squares.mean()
    return row, float(squares[row] / squares.sum()) if stands_out else 0.0


def _dominated_columns(scored: ScoredCohort, selection: Selection) -> None:
    covariates = scored.cohort.covariates
    residuals = {
        term.position: residual
        for m, modifier in enumerate(scored.estimand.modifiers)
        for term, residual in zip(
            modifier.terms, covariate_residuals(scored, scored.scores[0], m), strict=True
        )
    }
    numbers = [
        position for position in range(len(covariates.columns)) if not covariates.levels(position)
    ]

    def warn(position: int, row: int, share: float, given_others: bool) -> None:
        note(
            "dominating_value",
            covariates.names[position],
            value=covariates.values[row, position],
            row=selection.place(row),
            share=share,
            given_others=given_others,
            has_importance=position in residuals,
        )

    named = set()
    for position in numbers:
        values = covariates.values[:, position]
        row, share = _largest_share(np.nan_to_num(values - np.nanmean(values)))
        if share > LARGEST_SHARE_OF_A_COLUMN:
            warn(position, row, share, given_others=False)
            named.add(row)
    # A wild value also spoils its row's predictions of other columns, which are not at fault.
    for position in sorted(residuals.keys() & numbers):
        row, share = _largest_share(residuals[position] * ~np.isnan(covariates.values[:, position]))
        if share > LARGEST_SHARE_OF_A_COLUMN and row not in named:
            warn(position, row, share, given_others=True)


def _dominating_weight(scored: ScoredCohort, selection: Selection) -> None:
    row, share = _largest_share(scored.cohort.weights)
    if share > LARGEST_SHARE_OF_A_COLUMN:
        weight = scored.cohort.weights[row]
        note("dominating_weight", selection.place(row), times_mean=weight, share=share)


def _dominated_effects(scored: ScoredCohort, selection: Selection) -> None:
    """Causes with few events are left out: they have a warning of their own."""
    cohort, repeat = scored.cohort, scored.repeats[0]
    events = cohort.events(scored.horizons[-1])[:, 1:]
    dominated: dict[int, dict[str, float]] = defaultdict(dict)
    for (j, cause), arm in product(enumerate(cohort.causes), cohort.treated_arms):
        _, influence = overall(scored, LOST, j, [-1]).influence(repeat, arm, CONTROL)
        row, share = _largest_share(influence[0])
        if share > LARGEST_SHARE_OF_AN_EFFECT and events[[CONTROL, arm], j].min() >= FEW_EVENTS:
            dominated[row][cause] = share
    for row, shares in dominated.items():
        arm = cohort.treatment[row]
        note(
            "dominating_subject",
            selection.place(row),
            shares=shares,
            treatment=cohort.treatment_name,
            arm=cohort.arms[arm],
            propensity=repeat.scores.propensity_in_weights[arm, row],
            uncensored=repeat.scores.censoring_survival[row],
            weight=cohort.weights[row] if cohort.is_weighted else None,
            stay_weight=repeat.scores.stay_weight[:, row].max(initial=0) or None,
        )
