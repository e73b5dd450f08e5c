"""Effects within subgroups, with a test that they are equal."""

from typing import Any

import numpy as np

from ..arrays import Floats
from ..errors import listing
from ..fitting.modifiers import FEWEST_PER_LEVEL_AND_ARM
from ..fitting.scores import Scores
from ..inputs.table import Labels
from ..notes import note
from .fit import NO_INTERVAL, Fit, interval, of_cause


def subgroup_rows(fit: Fit, name: str, groups: Labels) -> list[dict[str, Any]]:
    members = groups.codes == np.arange(len(groups.levels))[:, None]
    usable = _usable_groups(fit, name, groups, members)
    if not _is_adjusted_for(fit, groups):
        note(
            f"The subgroups of {name!r} are not defined by a covariate. Their effects hold only if "
            f"{name!r} predicts neither treatment nor censoring. Add it to the covariates."
        )
    shares = members[usable].mean(axis=1, keepdims=True)
    weights = members[usable] / shares
    rows = []
    for position, cause in enumerate(fit.causes):
        for h, horizon in enumerate(fit.horizons):

            def within(scores: Scores) -> tuple[Floats, Floats]:
                control, treated = of_cause(scores.phi[[h]], position)[0]
                means = (weights * (treated - control)).mean(axis=1)
                return means, weights * (treated - control - means[:, None])

            found, equality = {}, np.nan
            if usable:
                estimates = fit.estimates(within)
                found = {
                    group: {**interval(estimates, at), "p_value": estimates.p_values[at]}
                    for at, group in enumerate(usable)
                }
            if len(usable) > 1:
                equality = estimates.transform(np.diff(np.eye(len(usable)), axis=0)).wald_test()[2]
            rows += [
                {"cause": cause, "horizon": horizon, "by": name, "level": level}
                | {"n": int(members[group].sum()), **found.get(group, NO_INTERVAL)}
                | {"p_equal": equality}
                for group, level in enumerate(groups.levels)
            ]
    return rows


def _usable_groups(fit: Fit, name: str, groups: Labels, members: Any) -> list[int]:
    cohort, usable = fit.cohort, []
    for group, member in enumerate(members):
        arms = [member & (cohort.treatment == arm) for arm in (0, 1)]
        units = np.arange(len(cohort)) if cohort.clusters is None else cohort.clusters
        enough = all(len(np.unique(units[arm])) >= FEWEST_PER_LEVEL_AND_ARM for arm in arms)
        if enough and all(
            cohort.time[arm].max() >= fit.horizons[-1] or _ends_in_event(fit, arm) for arm in arms
        ):
            usable.append(group)
    if unusable := [level for group, level in enumerate(groups.levels) if group not in usable]:
        note(
            f"In {name!r}, {listing(unusable)} got no effect: an arm has fewer than "
            f"{FEWEST_PER_LEVEL_AND_ARM} subjects or clusters there, or its follow-up is cut off "
            "before the horizon. Merge subgroups, or shorten the horizon."
        )
    return usable


def _ends_in_event(fit: Fit, rows: Any) -> bool:
    time, status = fit.cohort.time[rows], fit.cohort.status[rows]
    return bool(status[time == time.max()].all())


def _is_adjusted_for(fit: Fit, groups: Labels) -> bool:
    """Whether one covariate decides the subgroup, by its levels or by cut points."""
    for column, values in zip(fit.cohort.covariates.columns, fit.cohort.covariates.values.T):
        order = np.argsort(values)
        changes = np.diff(groups.codes[order]) != 0
        if not changes[np.diff(values[order]) == 0].any():
            if column.levels or changes.sum() <= 2 * len(groups.levels):
                return True
    return False
