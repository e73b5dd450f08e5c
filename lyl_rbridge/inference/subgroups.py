"""Effects within subgroups, with a test that they are equal."""

from itertools import product

import numpy as np

from ..common.arrays import Bools
from ..document import Row
from ..inputs.cohort import Cohort
from ..maths.inference import Tests
from ..notes import note
from ..scores.estimand import FEWEST_PER_LEVEL_AND_ARM, LOST, RISK
from .fit import CONTROL, NO_INTERVAL, Fit, ended_by, interval_rows
from .means import Means
from .separable import Contrast, parts

_BY_ARM = {"subgroup_arms": LOST, "risk_subgroup_arms": RISK}


def subgroup_tables(fit: Fit) -> dict[str, list[Row]]:
    effects = [Contrast(arm) for arm in fit.cohort.treated_arms]
    wanted = {
        "subgroups": (LOST, effects),
        "risk_subgroups": (RISK, effects),
        "separable_subgroups": (LOST, parts(fit)),
        "risk_separable_subgroups": (RISK, parts(fit)),
    }
    tables: dict[str, list[Row]] = {table: [] for table in (*wanted, *_BY_ARM)}
    for name, groups in fit.cohort.groups.items():
        codes = np.array([one.groups[name].codes for one in fit.cohort.completed])
        members = codes[:, None] == np.arange(len(groups.levels))[:, None]
        usable = {
            (arm, horizon): usable_groups(fit.cohort, members, arm, horizon)
            for arm, horizon in product(fit.cohort.treated_arms, fit.horizons)
        }
        if unusable := [
            level
            for group, level in enumerate(groups.levels)
            if not all(group in own for own in usable.values())
        ]:
            note("subgroups_too_small", name, levels=unusable, fewest=FEWEST_PER_LEVEL_AND_ARM)
        if not _is_adjusted_for(fit.cohort.completed[0], name):
            note("subgroups_not_adjusted", name)
        for table, (measure, contrasts) in wanted.items():
            tables[table] += _rows(fit, measure, contrasts, name, members, usable)
        for table, measure in _BY_ARM.items():
            tables[table] += _arm_rows(fit, measure, name, members, usable)
    return tables


def _arm_rows(
    fit: Fit, measure: str, name: str, members: Bools, usable: dict[tuple[int, float], list[int]]
) -> list[Row]:
    """An arm has an estimate wherever one of its differences has."""
    cohort, rows = fit.cohort, []
    for (position, cause), (h, horizon), arm in product(
        enumerate(fit.causes), enumerate(fit.horizons), cohort.control_last
    ):
        compared = cohort.treated_arms if arm == CONTROL else [arm]
        found = {}
        if groups := sorted({group for one in compared for group in usable[one, horizon]}):
            means = Means(fit, measure, position, [h], members[:, groups])
            estimates = means.estimates(arm)
            intervals = means.guarded_arm(arm) if fit.guarded else estimates
            found = dict(zip(groups, interval_rows(estimates, intervals)))
        own = cohort.treatment == arm
        failed = own & ended_by(cohort, position) & (cohort.time <= horizon)
        rows += [
            dict(cause=cause, horizon=horizon, by=name, level=level, arm=cohort.arms[arm])
            | dict(n=mean_size(members[:, group], own), events=mean_size(members[:, group], failed))
            | found.get(group, dict.fromkeys(["estimate", "se", "lower", "upper"], np.nan))
            for group, level in enumerate(cohort.groups[name].levels)
        ]
    return rows


def mean_size(members: Bools, among: Bools) -> int:
    """The mean over the imputations."""
    return round((members & among).sum() / len(members))


def _rows(
    fit: Fit,
    measure: str,
    contrasts: list[Contrast],
    name: str,
    members: Bools,
    usable: dict[tuple[int, float], list[int]],
) -> list[Row]:
    rows = []
    for (position, cause), (h, horizon), contrast in product(
        enumerate(fit.causes), enumerate(fit.horizons), contrasts
    ):
        if contrast.part and cause is None:
            continue  # nothing competes with all causes
        found, equality = {}, np.nan
        if groups := usable[contrast.arm, horizon]:
            effects, equality = _effects(
                Means(fit, measure, position, [h], members[:, groups]), contrast
            )
            found = dict(zip(groups, effects))
        rows += [
            {"cause": cause, "horizon": horizon, "by": name, "level": level}
            | {"n": round(members[:, group].sum() / len(members)), **found.get(group, NO_INTERVAL)}
            | {"n_in_population": mean_size(members[:, group], fit.repeats[0].weights.share > 0)}
            | {"p_equal": equality, "arm": fit.cohort.arms[contrast.arm]}
            | ({"part": contrast.part} if contrast.part else {})
            for group, level in enumerate(fit.cohort.groups[name].levels)
        ]
    return rows


def _effects(means: Means, contrast: Contrast) -> tuple[list[Row], float]:
    """Each subgroup's row, and the p-value for their being equal."""
    estimates = compared = means.estimates(*contrast.ends(means.fit))
    tests: Tests = estimates
    if difference := contrast.guarded(means):
        tests = difference
        compared = estimates.with_se(difference.se_towards_common_value())
    rows = [
        {**row, "p_value": p_value}
        for row, p_value in zip(interval_rows(estimates, tests), estimates.p_values_of(tests))
    ]
    too_few = contrast.has_too_few_events(means)
    for position in np.flatnonzero(too_few):
        rows[position].update(lower=np.nan, upper=np.nan, p_value=np.nan)
    if len(rows) == 1 or too_few.any():
        return rows, np.nan
    return rows, compared.transform(np.diff(np.eye(len(rows)), axis=0)).wald_test()[2]


def usable_groups(cohort: Cohort, members: Bools, treated: int, horizon: float) -> list[int]:
    """Those that are so in every imputation."""
    units = np.arange(len(cohort)) if cohort.clusters is None else cohort.clusters

    def is_usable(rows: Bools) -> bool:
        if len(np.unique(units[rows])) < FEWEST_PER_LEVEL_AND_ARM:
            return False
        return bool(cohort.time[rows].max() >= horizon) or _ends_in_event(cohort, rows)

    arms = [cohort.treatment == arm for arm in (CONTROL, treated)]
    return [
        group
        for group, each in enumerate(members.swapaxes(0, 1))
        if all(is_usable(member & arm) for member in each for arm in arms)
    ]


def _ends_in_event(cohort: Cohort, rows: Bools) -> bool:
    time, status = cohort.time[rows], cohort.status[rows]
    return bool(status[time == time.max()].all())


def _is_adjusted_for(cohort: Cohort, name: str) -> bool:
    """Whether one covariate decides the subgroup, by its levels or by cut points."""
    groups = cohort.groups[name]
    for column, values in zip(cohort.covariates.columns, cohort.covariates.values.T):
        order = np.argsort(values)
        changes = np.diff(groups.codes[order]) != 0
        if not changes[np.diff(values[order]) == 0].any():
            if column.levels or changes.sum() <= 2 * len(groups.levels):
                return True
    return False
