"""Effects within subgroups, with a test that they are equal."""

from collections import defaultdict
from collections.abc import Mapping
from itertools import product

import numpy as np

from ..cohort import Cohort
from ..core.document import Row
from ..core.notes import note
from ..core.tuning import FEWEST_PER_LEVEL_AND_ARM
from ..core.types import Bools, Ints
from ..method.estimand import LOST, RISK
from ..method.estimates import Tests
from .effects import with_column
from .means import Means
from .scored import CONTROL, NO_INTERVAL, ScoredCohort, ended_by
from .separable import Contrast, parts

_BY_ARM = {"subgroup_arms": LOST, "risk_subgroup_arms": RISK}


def subgroup_tables(fits: Mapping[str, ScoredCohort]) -> dict[str, list[Row]]:
    """From the fit that serves each column of subgroups."""
    tables: dict[str, list[Row]] = defaultdict(list)
    for name, scored in fits.items():
        for table, rows in _tables(scored, name).items():
            tables[table] += rows
    return tables


def _tables(scored: ScoredCohort, name: str) -> dict[str, list[Row]]:
    effects = [Contrast(arm) for arm in scored.cohort.treated_arms]
    wanted = {
        "subgroups": (LOST, effects),
        "risk_subgroups": (RISK, effects),
        "separable_subgroups": (LOST, parts(scored)),
        "risk_separable_subgroups": (RISK, parts(scored)),
    }
    levels = scored.cohort.groups[name].levels
    codes = np.array([one.groups[name].codes for one in scored.cohort.completed])
    members = codes[:, None] == np.arange(len(levels))[:, None]
    usable, too_small, failed = {}, set[int](), set[int]()
    for arm, (h, horizon) in product(scored.cohort.treated_arms, enumerate(scored.horizons)):
        groups = usable_groups(scored.cohort, members, arm, horizon)
        too_small.update(set(range(len(levels))) - set(groups))
        own = [groups[at] for at in _failed(scored, members[:, groups], arm, h)] if groups else []
        failed.update(own)
        usable[arm, horizon] = [group for group in groups if group not in own]
    if too_small:
        small = [levels[group] for group in sorted(too_small)]
        note("subgroups_too_small", name, levels=small, fewest=FEWEST_PER_LEVEL_AND_ARM)
    if failed:
        note("subgroups_failed", name, levels=[levels[group] for group in sorted(failed)])
    tables = {
        table: _rows(scored, measure, contrasts, name, members, usable)
        for table, (measure, contrasts) in wanted.items()
    }
    return tables | {
        table: _arm_rows(scored, measure, name, members, usable)
        for table, measure in _BY_ARM.items()
    }


def _failed(scored: ScoredCohort, members: Bools, treated: int, h: int) -> Ints:
    """The groups in which some estimate lies far beyond what is possible."""
    found = [
        Means(scored, measure, cause, [h], members).has_failed(arm)
        for measure, cause, arm in product((LOST, RISK), scored.bounded_sums, (CONTROL, treated))
    ]
    return np.flatnonzero(np.any(found, axis=0))


def _arm_rows(
    scored: ScoredCohort,
    measure: str,
    name: str,
    members: Bools,
    usable: dict[tuple[int, float], list[int]],
) -> list[Row]:
    """An arm has an estimate wherever one of its differences has."""
    cohort, rows = scored.cohort, []
    for (cause, position), (h, horizon), arm in product(
        scored.causes.items(), enumerate(scored.horizons), cohort.control_last
    ):
        compared = cohort.treated_arms if arm == CONTROL else [arm]
        found = {}
        if groups := sorted({group for one in compared for group in usable[one, horizon]}):
            means = Means(scored, measure, position, [h], members[:, groups])
            estimates = means.estimates(arm)
            intervals = means.guarded_arm(arm) if scored.guarded else estimates
            own_rows = scored.interval_rows(estimates, intervals)
            found = dict(
                zip(groups, with_column(own_rows, "one_step", means.one_step(arm)), strict=True)
            )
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
    scored: ScoredCohort,
    measure: str,
    contrasts: list[Contrast],
    name: str,
    members: Bools,
    usable: dict[tuple[int, float], list[int]],
) -> list[Row]:
    rows = []
    for (cause, position), (h, horizon), contrast in product(
        scored.causes.items(), enumerate(scored.horizons), contrasts
    ):
        if contrast.part and cause is None:
            continue  # nothing competes with all causes
        found, equality = {}, np.nan
        if groups := usable[contrast.arm, horizon]:
            effects, equality = _effects(
                Means(scored, measure, position, [h], members[:, groups]), contrast
            )
            found = dict(zip(groups, effects, strict=True))
        rows += [
            {"cause": cause, "horizon": horizon, "by": name, "level": level}
            | {"n": round(members[:, group].sum() / len(members)), **found.get(group, NO_INTERVAL)}
            | {"n_in_population": mean_size(members[:, group], scored.repeats[0].weights.share > 0)}
            | {"p_equal": equality, "arm": scored.cohort.arms[contrast.arm]}
            | ({"part": contrast.part} if contrast.part else {})
            for group, level in enumerate(scored.cohort.groups[name].levels)
        ]
    return rows


def _effects(means: Means, contrast: Contrast) -> tuple[list[Row], float]:
    """Each subgroup's row, and the p-value for their being equal."""
    estimates = compared = means.estimates(*contrast.ends(means.scored))
    tests: Tests = estimates
    if difference := contrast.guarded(means):
        tests = difference
        compared = estimates.with_se(difference.se_towards_common_value())
    rows = with_column(
        means.scored.interval_rows(estimates, tests), "p_value", estimates.p_values_of(tests)
    )
    rows = with_column(rows, "one_step", means.one_step(*contrast.ends(means.scored)))
    too_few = contrast.has_too_few_events(means)
    for position in np.flatnonzero(too_few):
        rows[position].update(se=np.nan, lower=np.nan, upper=np.nan, p_value=np.nan)
    if len(rows) == 1 or too_few.any():
        return rows, np.nan
    p_equal = compared.transform(np.diff(np.eye(len(rows)), axis=0)).wald_test()[2]
    if np.isnan(p_equal):
        note("no_joint_test")
    return rows, p_equal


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
