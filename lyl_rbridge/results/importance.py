"""Each covariate's importance for the effect, with adjusted and global tests."""

from typing import Any

import numpy as np

from ..arrays import Floats
from ..fitting.modifiers import FEWEST_PER_LEVEL_AND_ARM, Modifier
from ..fitting.scores import Scores
from ..maths.inference import Estimates, combine_repeats
from ..maths.multiplicity import step_down_p_values
from ..maths.projection import Projection, project
from ..notes import note
from .fit import NO_INTERVAL, Fit, interval

# Below this share of a covariate's variance, chi is mostly the error of its regression.
SMALLEST_CHI_SHARE = 0.01
_BLANK = {**NO_INTERVAL, **dict.fromkeys(["p_adjusted", "level_p_value", "gamma", "chi"], np.nan)}


def importance_tables(fit: Fit) -> dict[str, list[dict[str, Any]]]:
    tables: dict[str, list[dict[str, Any]]] = {"importance": [], "heterogeneity": []}
    if not fit.importance_causes:
        return tables
    reasons = {**fit.unidentified, **_nearly_determined(fit)}
    names = fit.cohort.covariates.names
    for position, reason in reasons.items():
        note(
            f"The importance of {names[position]!r} is not identified: {reason}. It is still "
            "adjusted for. To rank it, merge its rare levels or drop what it duplicates."
        )
    identified = [m for m, one in enumerate(fit.modifiers) if one.position not in reasons]
    for c, cause in enumerate(fit.importance_causes):
        for h, horizon in enumerate(fit.horizons):
            key = {"cause": fit.cohort.causes[cause], "horizon": horizon}
            rows, test = _rank(fit, identified, h, c) if identified else ([], None)
            rows += [_row(names[position], remark=reason) for position, reason in reasons.items()]
            tables["importance"] += [{**key, **row} for row in rows]
            tables["heterogeneity"] += [{**key, **test}] if test else []
    return tables


def _residuals(fit: Fit, scores: Scores, m: int) -> Floats:
    start = sum(len(one.contrasts) for one in fit.modifiers[:m])
    return scores.covariate_residual[start : start + len(fit.modifiers[m].contrasts)]


def _nearly_determined(fit: Fit) -> dict[int, str]:
    reasons = {}
    for m, modifier in enumerate(fit.modifiers):
        spread = np.std(modifier.values(fit.cohort.covariates), axis=1)
        relative = _residuals(fit, fit.repeats[0], m) / spread[:, None]
        share = np.mean(relative[_reported(modifier)] ** 2, axis=1).min()
        if share < SMALLEST_CHI_SHARE or np.linalg.matrix_rank(relative) < len(relative):
            reasons[
                modifier.position
            ] = f"the other covariates all but determine it (chi is {share:.2%} of its variance)"
    return reasons


def _reported(modifier: Modifier) -> list[int]:
    return [i for i, code in enumerate(modifier.contrasts) if code not in modifier.sparse]


def _projections(
    fit: Fit, scores: Scores, identified: list[int], h: int, c: int
) -> list[Projection]:
    control, treated = scores.phi[h, fit.importance_causes[c]]
    return [
        project(treated - control - scores.cate_fit[h, c, m], _residuals(fit, scores, m))
        for m in identified
    ]


def _rank(fit: Fit, identified: list[int], h: int, c: int) -> tuple[list[Any], dict[str, Any]]:
    repeats, parts = [], []
    for scores in fit.repeats:
        found = _projections(fit, scores, identified, h, c)
        omega = np.concatenate([one.omega for one in found])
        influence = np.concatenate([one.influence for one in found])
        repeats.append(Estimates.from_influence(omega, influence, fit.cohort.clusters))
        parts.append(np.hstack([[one.gamma, np.diag(one.chi)] for one in found]))
    estimates, (gamma, chi) = combine_repeats(repeats), np.median(parts, axis=0)
    modifiers = [fit.modifiers[m] for m in identified]
    starts = np.cumsum([0, *(len(one.contrasts) for one in modifiers)])
    blocks = [start + np.array(_reported(one)) for start, one in zip(starts, modifiers)]
    adjusted = step_down_p_values(estimates, blocks)
    raw = [estimates.select(block).wald_test()[2] for block in blocks]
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
                row.update(interval(estimates, at), p_value=raw[m], p_adjusted=adjusted[m])
                row.update(level_p_value=estimates.p_values[at], gamma=gamma[at], chi=chi[at])
                row["identified"] = True
            rows.append(row)
    test = estimates.select(np.concatenate(blocks)).wald_test()
    return rows, dict(zip(["statistic", "df", "p_value"], test))


def _row(covariate: str, remark: str | None = None) -> dict[str, Any]:
    labels = {"covariate": covariate, "level": None, "reference": None}
    return {**labels, **_BLANK, "identified": False, "remark": remark}
