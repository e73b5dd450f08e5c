"""Each covariate's importance for the effect, with adjusted and global tests."""

from itertools import product

import numpy as np

from ..common.arrays import Floats
from ..document import Row
from ..maths.multiplicity import step_down_p_values
from ..notes import note
from ..scores.estimand import FEWEST_PER_LEVEL_AND_ARM, Modifier
from .fit import NO_INTERVAL, Fit, interval_rows
from .omega import Effect, covariate_residuals, estimate_omegas

# Below this share of a covariate's variance, chi is mostly the error of its regression.
SMALLEST_CHI_SHARE = 0.01
NO_LIMITS = "too few rows carry it to set limits: the interval runs to what is possible"
_BLANK = {
    **NO_INTERVAL,
    **dict.fromkeys(["p_adjusted", "level_p_value", "gamma", "chi", "sd"], np.nan),
}


def importance_tables(fit: Fit) -> dict[str, list[Row]]:
    tables: dict[str, list[Row]] = {"importance": [], "heterogeneity": []}
    if not fit.estimand.importance_causes:
        return tables
    reasons = {**fit.estimand.unidentified, **_nearly_determined(fit)}
    names = fit.cohort.covariates.names
    for position, reason in reasons.items():
        note("importance_not_identified", names[position], reason=reason)
    identified = [m for m, one in enumerate(fit.estimand.modifiers) if one.position not in reasons]
    for c, cause in enumerate(fit.estimand.importance_causes):
        for (h, horizon), arm in product(enumerate(fit.horizons), fit.cohort.treated_arms):
            key = {"cause": fit.causes[cause], "horizon": horizon, "arm": fit.cohort.arms[arm]}
            rows, test = _rank(fit, identified, Effect(h, c, arm)) if identified else ([], None)
            rows += [_row(names[position], remark=reason) for position, reason in reasons.items()]
            tables["importance"] += [{**key, **row} for row in rows]
            tables["heterogeneity"] += [{**key, **test}] if test else []
    return tables


def _nearly_determined(fit: Fit) -> dict[int, str]:
    reasons = {}
    for m, modifier in enumerate(fit.estimand.modifiers):
        relative = covariate_residuals(fit, fit.scores[0], m) / _spread(fit, modifier)[:, None]
        squares = relative[_reported(modifier)] ** 2
        share = np.average(squares, axis=1, weights=fit.cohort.weights).min()
        if share < SMALLEST_CHI_SHARE or np.linalg.matrix_rank(relative) < len(relative):
            reasons[modifier.position] = (
                f"the other covariates all but determine it (chi is {share:.2%} of its variance)"
            )
    return reasons


def _spread(fit: Fit, modifier: Modifier) -> Floats:
    """The SD of the number, or of each level's indicator, under the sampling weights."""
    weights, spreads = fit.cohort.weights, []
    for values in (modifier.values(one.covariates) for one in fit.cohort.completed):
        centred = values - np.average(values, axis=1, weights=weights)[:, None]
        spreads.append(np.sqrt(np.average(centred**2, axis=1, weights=weights)))
    return np.mean(spreads, axis=0)


def _reported(modifier: Modifier) -> list[int]:
    return [i for i, code in enumerate(modifier.contrasts) if code not in modifier.sparse]


def _rank(fit: Fit, identified: list[int], effect: Effect) -> tuple[list[Row], Row]:
    found = estimate_omegas(fit, identified, effect)
    intervals = interval_rows(found.estimates, found.one_by_one)
    p_values = found.estimates.p_values_of(found.one_by_one)
    modifiers = [fit.estimand.modifiers[m] for m in identified]
    spreads = np.concatenate([_spread(fit, one) for one in modifiers])
    starts = np.cumsum([0, *(len(one.contrasts) for one in modifiers)])
    blocks = [start + np.array(_reported(one)) for start, one in zip(starts, modifiers)]
    joint = found.for_joint_tests
    raw = np.array(
        [joint.select(one).wald_test()[2] if len(one) > 1 else p_values[one[0]] for one in blocks]
    )
    adjusted = step_down_p_values(joint, blocks, raw)
    rows = []
    for m in np.argsort(raw, kind="stable"):
        modifier = modifiers[m]
        column = fit.cohort.covariates.columns[modifier.position]
        for at, code in enumerate(modifier.contrasts, start=starts[m]):
            row = _row(column.name)
            if column.levels and code is not None and modifier.reference is not None:
                row.update(level=column.levels[code], reference=column.levels[modifier.reference])
            if code in modifier.sparse:
                row["remark"] = f"fewer than {FEWEST_PER_LEVEL_AND_ARM} subjects in an arm"
            else:
                row.update(intervals[at], p_value=raw[m], p_adjusted=adjusted[m])
                row.update(level_p_value=p_values[at], gamma=found.gamma[at], chi=found.chi[at])
                row.update(identified=True, sd=spreads[at])
                if found.is_unbounded[at]:
                    row["remark"] = NO_LIMITS
            rows.append(row)
    test = joint.select(np.concatenate(blocks)).wald_test()
    return rows, dict(zip(["statistic", "df", "p_value"], test))


def _row(covariate: str, remark: str | None = None) -> Row:
    labels = {"covariate": covariate, "level": None, "reference": None}
    return {**labels, **_BLANK, "identified": False, "remark": remark}
