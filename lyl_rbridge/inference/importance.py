"""Each covariate's importance for the effect, with adjusted and global tests."""

from itertools import product

import numpy as np

from ..core.document import Row
from ..core.notes import note
from ..core.tuning import FEWEST_PER_LEVEL_AND_ARM
from ..core.types import Floats
from ..method.estimand import Modifier
from .multiplicity import step_down_p_values
from .omega import Effect, covariate_residuals, estimate_omegas
from .scored import NO_INTERVAL, ScoredCohort

# Below this share of a covariate's variance, chi is mostly the error of its regression.
SMALLEST_CHI_SHARE = 0.01
NO_LIMITS = "too few rows carry it to set limits: the interval runs to what is possible"
_BLANK = {
    **NO_INTERVAL,
    **dict.fromkeys(["p_adjusted", "level_p_value", "gamma", "chi", "sd"], np.nan),
}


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
    labels = {
        "covariate": scored.estimand.modifier_name(position, scored.cohort.covariates),
        "level": None,
        "reference": None,
    }
    if position in scored.estimand.importance_groups:
        labels["member"] = scored.cohort.covariates.names[position]
    return {**labels, **_BLANK, "identified": False, "remark": remark}
