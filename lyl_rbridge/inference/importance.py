"""Each covariate's importance for the effect, Omega, with adjusted and joint tests."""

from dataclasses import dataclass, replace
from itertools import product

import numpy as np
from scipy.linalg import block_diag

from ..core.document import Row
from ..core.notes import note
from ..core.tuning import FEWEST_PER_LEVEL_AND_ARM
from ..core.types import Bools, Floats, Ints
from ..method.estimand import Modifier
from ..method.estimates import Estimates, Tests
from ..method.importance import Projection, project
from ..method.scores import Scores
from .effect_scores import (
    Coefficients,
    EffectScores,
    unseen_covariance,
    unseen_joint_covariance,
    variance_growth,
)
from .multiplicity import step_down_p_values
from .scored import NO_INTERVAL, Repeat, ScoredCohort

DOMINANT_LEVERAGE = 0.1  # a row's share of some covariate's chi
# Below this share of a covariate's variance, chi is mostly the error of its regression.
SMALLEST_CHI_SHARE = 0.01
NO_LIMITS = "too few rows carry it to set limits: the interval runs to what is possible"
_BLANK = {
    **NO_INTERVAL,
    **dict.fromkeys(["p_adjusted", "level_p_value", "gamma", "chi", "sd"], np.nan),
}


@dataclass(frozen=True)
class Omegas:
    """Each array has an entry for every term of the modifiers, in order."""

    estimates: Estimates
    one_by_one: Tests
    within_modifiers: Estimates  # for the joint test of one modifier's terms
    across_modifiers: Estimates  # for the global test, and the adjustment for testing them all
    gamma: Floats
    chi: Floats
    is_unbounded: Bools


@dataclass(frozen=True)
class Effect:
    """The effect whose modifiers are ranked: of a treated arm on a cause, within a horizon."""

    h: int
    c: int  # the position among the causes with importance
    arm: int

    def of(self, scored: ScoredCohort, values: Floats) -> Floats:
        """From the axes of `Scores.cate`."""
        return values[self.h, scored.estimand.importance_causes[self.c], self.arm - 1]

    def regressed(self, scores: Scores, m: int) -> Floats:
        return scores.cate_fit[self.h, self.c, self.arm - 1, m]


def covariate_residuals(scored: ScoredCohort, scores: Scores, m: int) -> Floats:
    modifiers = scored.estimand.modifiers
    start = sum(len(one.terms) for one in modifiers[:m])
    return scores.covariate_residual[start : start + len(modifiers[m].terms)]


def estimate_omegas(scored: ScoredCohort, identified: list[int], effect: Effect) -> Omegas:
    """`identified` are positions in the fit's modifiers."""
    repeats, parts, guards = [], [], []
    for repeat in scored.repeats:
        phi, scores = effect.of(scored, repeat.effect_scores), repeat.scores
        residuals = {m: covariate_residuals(scored, scores, m) for m in identified}
        weights = scored.cohort.weights
        found = {
            m: project(phi - effect.regressed(scores, m), residuals[m], weights) for m in identified
        }
        omega = np.concatenate([one.omega for one in found.values()])
        influence = np.concatenate([one.influence for one in found.values()])
        on_outcomes = _stacked_weights(found) * repeat.on_outcomes(effect.arm)
        repeats.append(scored.slopes(omega, influence, on_outcomes))
        parts.append(np.hstack([[one.gamma, np.diag(one.chi)] for one in found.values()]))
        if scored.guarded:
            guards.append(_guard(scored, repeat, found, effect, repeats[-1]))
    estimates, (gamma, chi) = scored.combine(repeats), scored.typical(parts)
    if not scored.guarded:
        bounded = np.zeros(len(chi), bool)
        return Omegas(estimates, estimates, estimates, estimates, gamma, chi, bounded)
    within, across, columns = zip(*guards, strict=True)
    unseen, slope, curvature, most = scored.typical(columns)
    one_by_one = Coefficients(estimates.value, estimates.se**2 + unseen, slope, curvature, most)
    is_unbounded = one_by_one.unbounded(estimates.deviate(scored.z))
    joint = scored.combine(within), scored.combine(across)
    return Omegas(estimates, one_by_one, *joint, gamma, chi, is_unbounded)


def _stacked_weights(found: dict[int, Projection]) -> Floats:
    return np.concatenate([one.weights for one in found.values()])


def _guard(
    scored: ScoredCohort,
    repeat: Repeat,
    found: dict[int, Projection],
    effect: Effect,
    seen: Estimates,
) -> tuple[Estimates, Estimates, Floats]:
    """The covariances within and across modifiers, and the rows that make up `Coefficients`."""
    clusters, sampling = scored.cohort.clusters, scored.cohort.weights
    cause = scored.estimand.importance_causes[effect.c]
    scores = EffectScores(scored, repeat, effect.h, cause, effect.arm)
    phi = effect.of(scored, repeat.effect_scores)

    def rest(fitted: Floats) -> tuple[Floats, Floats, float, Ints | None, Floats]:
        return phi - fitted, scores.either_arm(fitted), scores.event, clusters, sampling

    fitted = {m: effect.regressed(repeat.scores, m) for m in found}
    unseen = [unseen_covariance(one.weights, *rest(fitted[m])) for m, one in found.items()]
    weights = _stacked_weights(found)
    influence = np.concatenate([one.influence for one in found.values()])
    slope, curvature = variance_growth(weights, influence, sampling)
    under_null = across = seen.covariance
    if clusters is None:
        # Tests take the residuals that Omegas of zero would leave.
        terms = np.concatenate([one.weights * (phi - fitted[m]) for m, one in found.items()])
        under_null = terms @ terms.T
        # Across modifiers those would undo the correlation, so only dominant rows take them.
        dominance = np.max(weights**2 / np.sum(weights**2, axis=1, keepdims=True), axis=0)
        share = np.minimum(dominance / DOMINANT_LEVERAGE, 1)
        terms = share * terms + (1 - share) * influence / len(phi)
        across = terms @ terms.T
    else:
        slope = np.zeros_like(slope)  # the jackknife has undone each cluster's own pull
    # An effect lies between minus and plus the horizon.
    most = scored.horizons[effect.h] * np.abs(weights).sum(axis=1)
    added = block_diag(*unseen)
    within = replace(seen, covariance=under_null + added)
    columns = np.array([np.diag(added), slope, curvature, most])
    if len(found) == 1:
        return within, within, columns
    together = unseen_joint_covariance(weights, *rest(np.mean(list(fitted.values()), axis=0)))
    return within, replace(seen, covariance=across + together), columns


def importance_tables(scored: ScoredCohort) -> dict[str, list[Row]]:
    tables: dict[str, list[Row]] = {"importance": [], "heterogeneity": []}
    if not scored.estimand.importance_causes:
        return tables
    determined = _nearly_determined(scored)
    identified = [m for m, one in enumerate(scored.estimand.modifiers) if one not in determined]
    reasons = scored.estimand.unidentified | {
        term.position: reason for one, reason in determined.items() for term in one.terms
    }
    for position, reason in reasons.items():
        # A group's test loses nothing by a member that the others stand in for.
        if not any(position in scored.estimand.modifiers[m].positions for m in identified):
            note(
                "importance_not_identified", scored.cohort.covariates.names[position], reason=reason
            )
    for c, cause in enumerate(scored.estimand.importance_causes):
        for (h, horizon), arm in product(enumerate(scored.horizons), scored.cohort.treated_arms):
            key = dict(
                cause=scored.cohort.causes[cause], horizon=horizon, arm=scored.cohort.arms[arm]
            )
            rows, test = _rank(scored, identified, Effect(h, c, arm)) if identified else ([], None)
            rows += [_row(scored, position, reason) for position, reason in reasons.items()]
            tables["importance"] += [{**key, **row} for row in rows]
            tables["heterogeneity"] += [{**key, **test}] if test else []
    return tables


def _nearly_determined(scored: ScoredCohort) -> dict[Modifier, str]:
    reasons = {}
    for m, modifier in enumerate(scored.estimand.modifiers):
        relative = (
            covariate_residuals(scored, scored.scores[0], m) / _spread(scored, modifier)[:, None]
        )
        squares = relative[_reported(modifier)] ** 2
        share = np.average(squares, axis=1, weights=scored.cohort.weights).min()
        if share < SMALLEST_CHI_SHARE or np.linalg.matrix_rank(relative) < len(relative):
            reasons[modifier] = (
                f"the other covariates all but determine it (chi is {share:.2%} of its variance)"
            )
    return reasons


def _spread(scored: ScoredCohort, modifier: Modifier) -> Floats:
    """The SD of the number, or of each level's indicator, under the sampling weights."""
    weights, spreads = scored.cohort.weights, []
    for values in (modifier.values(one.covariates) for one in scored.cohort.completed):
        centred = values - np.average(values, axis=1, weights=weights)[:, None]
        spreads.append(np.sqrt(np.average(centred**2, axis=1, weights=weights)))
    return np.mean(spreads, axis=0)


def _reported(modifier: Modifier) -> list[int]:
    return [at for at, term in enumerate(modifier.terms) if not term.is_sparse]


def _rank(scored: ScoredCohort, identified: list[int], effect: Effect) -> tuple[list[Row], Row]:
    found = estimate_omegas(scored, identified, effect)
    intervals = scored.interval_rows(found.estimates, found.one_by_one)
    p_values = found.estimates.p_values_of(found.one_by_one)
    modifiers = [scored.estimand.modifiers[m] for m in identified]
    spreads = np.concatenate([_spread(scored, one) for one in modifiers])
    starts = np.cumsum([0, *(len(one.terms) for one in modifiers)])
    blocks = [
        start + np.array(_reported(one)) for start, one in zip(starts[:-1], modifiers, strict=True)
    ]
    joint, within = found.across_modifiers, found.within_modifiers
    raw = np.array(
        [within.select(one).wald_test()[2] if len(one) > 1 else p_values[one[0]] for one in blocks]
    )
    adjusted = step_down_p_values(joint, blocks, np.nan_to_num(raw, nan=1))
    adjusted[np.isnan(raw)] = np.nan
    rows = []
    for m in np.argsort(raw, kind="stable"):
        for at, term in enumerate(modifiers[m].terms, start=starts[m]):
            row, levels = (
                _row(scored, term.position),
                scored.cohort.covariates.columns[term.position].levels,
            )
            if levels and term.code is not None and term.reference is not None:
                row.update(level=levels[term.code], reference=levels[term.reference])
            if term.is_sparse:
                row["remark"] = f"fewer than {FEWEST_PER_LEVEL_AND_ARM} subjects in an arm"
            else:
                row.update(intervals[at], p_value=raw[m], p_adjusted=adjusted[m])
                row.update(level_p_value=p_values[at], gamma=found.gamma[at], chi=found.chi[at])
                row.update(identified=True, sd=spreads[at])
                if found.is_unbounded[at]:
                    row["remark"] = NO_LIMITS
            rows.append(row)
    test = joint.select(np.concatenate(blocks)).wald_test()
    if np.isnan([test[2], *raw]).any():
        note("no_joint_test")
    return rows, dict(zip(["statistic", "df", "p_value"], test, strict=True))


def _row(scored: ScoredCohort, position: int, remark: str | None = None) -> Row:
    name = scored.estimand.modifier_name(position, scored.cohort.covariates)
    labels = {"covariate": name, "level": None, "reference": None}
    if position in scored.estimand.importance_groups:
        labels["member"] = scored.cohort.covariates.names[position]
    return {**labels, **_BLANK, "identified": False, "remark": remark}
