"""A rule for each table. One that has none cannot be shown."""

from collections.abc import Callable
from functools import cache
from itertools import groupby

import numpy as np

from ..arrays import Bools
from ..document import Row
from ..fitting.plan import CENSORING, cause_target
from ..fitting.problem import describe
from ..inputs.cohort import Cohort
from ..results.tables import WITH_CRUDE
from .covariates import Covariate, counted_groups, named_groups
from .events import ArmEvents

_LABELS = {"cause", "horizon", "arm", "reference", "contrast", "part", "by", "level", "covariate"}
_LABELS |= {"nuisance", "learner", "weight", "identified"}
# Omega's two parts can be all one subject's, through another covariate's extreme value.
_MOMENTS: Row = {"gamma": None, "chi": None}


def _hidden(row: Row) -> Row:
    return {name: one if name in _LABELS else None for name, one in row.items()} | {"hidden": True}


class Showable:
    """What may be shown of a cohort. `causes` are those common enough to be named, lead first."""

    def __init__(self, cohort: Cohort, causes: list[str], horizons: list[float], fewest: int):
        self.cohort, self.causes, self.fewest = cohort, causes, fewest
        order = [causes[0], None, *causes[1:]]
        self.arms = {
            name: ArmEvents(cohort, arm, order, horizons, fewest)
            for arm, name in enumerate(cohort.arms)
        }
        self.covariates = {
            name: Covariate(cohort, position, fewest)
            for position, name in enumerate(cohort.covariates.names)
        }
        self._groups = {by: named_groups(cohort, by, fewest) for by in cohort.groups}
        factors = [one for one in self.covariates.values() if not one.is_number]
        self._counted = {by: counted_groups(cohort, by, factors, fewest) for by in cohort.groups}
        self._in_groups = cache(self._find_in_groups)

    def table(self, name: str, rows: list[Row]) -> list[Row]:
        return RULES[name](self, [row for row in rows if row.get("cause") in (*self.causes, None)])

    def names_nuisance(self, nuisance: str | None) -> bool:
        """The regressions for importance are left out, since their names hold levels."""
        hazards = [describe(one) for one in (CENSORING, *map(cause_target, self.causes))]
        return nuisance in hazards or (nuisance or "").startswith("the propensity")

    def shows_arm(self, row: Row) -> bool:
        return (row.get("cause"), row["horizon"]) in self.arms[row["arm"]].shown

    def shows_effect(self, row: Row) -> bool:
        if not all(self.shows_arm(row | {"arm": arm}) for arm in self._pair(row)):
            return False
        return "part" not in row or self._has_competitors(row, np.ones(len(self.cohort), bool))

    def _pair(self, row: Row) -> list[str]:
        return [row["arm"], self.cohort.arms[0]]

    def _fewest_events(self, row: Row, members: Bools) -> int:
        arms = [self.arms[arm] for arm in self._pair(row)]
        return min(
            arm.failed(row["cause"], row["horizon"])[members[arm.rows]].sum() for arm in arms
        )

    def _has_competitors(self, row: Row, members: Bools) -> bool:
        others = members & (self.cohort.status != self.cohort.causes.index(row["cause"]) + 1)
        return self._fewest_events(row | {"cause": None}, others) >= self.fewest

    def of_arms(self, rows: list[Row]) -> list[Row]:
        return [row if self.shows_arm(row) else _hidden(row) for row in rows]

    def of_effects(self, rows: list[Row]) -> list[Row]:
        return [row if self.shows_effect(row) else _hidden(row) for row in rows]

    def of_curves(self, rows: list[Row]) -> list[Row]:
        curves = {key: list(own) for key, own in groupby(rows, lambda r: (r["cause"], r["arm"]))}
        # The total and the causes must share their steps, and the lead cause gets first pick.
        for cause, arm in sorted(curves, key=lambda key: [*self.causes, None].index(key[0])):
            curves[cause, arm] = self.arms[arm].curve(cause, curves[cause, arm])
        return [point for points in curves.values() for point in points]

    def of_importance(self, rows: list[Row]) -> list[Row]:
        found: list[Row] = []
        for _, ranked in groupby(rows, lambda row: (row["cause"], row["horizon"], row["arm"])):
            own = [
                row | _MOMENTS if self._shows_omega(row) else _hidden(row) | {"reference": None}
                for row in ranked
                if self.covariates[row["covariate"]].is_named(row["level"])
            ]
            found += [row for row in own if "hidden" not in row]
            found += sorted((row for row in own if "hidden" in row), key=lambda r: r["covariate"])
        return found

    def _shows_omega(self, row: Row) -> bool:
        """Each side of a contrast needs its events. Its SD would give away a hidden count."""
        covariate = self.covariates[row["covariate"]]
        if not (self.shows_effect(row) and covariate.is_described(row["level"], list(self.arms))):
            return False
        sides = list(covariate.levels) if covariate.is_binary else [row["level"], row["reference"]]
        return covariate.is_number or (
            len(sides) == 2
            and all(side in covariate.levels for side in sides)
            and all(self._fewest_events(row, covariate.levels[s]) >= self.fewest for s in sides)
        )

    def of_subgroups(self, rows: list[Row]) -> list[Row]:
        found = []
        for _, together in groupby(
            rows, lambda row: [row.get(one) for one in ("by", "cause", "horizon", "arm", "part")]
        ):
            levels = [(row, self._shows_subgroup(row)) for row in together]
            # With all effects but one, the test would give that one.
            test = {} if all(is_shown for _, is_shown in levels) else {"p_equal": None}
            for row, is_shown in levels:
                if row["level"] in self._groups[row["by"]]:
                    size = {"n": row["n"] if row["level"] in self._counted[row["by"]] else None}
                    found.append((row if is_shown else _hidden(row)) | size | test)
        return found

    def _shows_subgroup(self, row: Row) -> bool:
        key = (row["cause"], row["level"])
        if not all(key in self._in_groups(row["by"], a, row["horizon"]) for a in self._pair(row)):
            return False
        members = self._groups[row["by"]][row["level"]]
        return "part" not in row or self._has_competitors(row, members)

    def _find_in_groups(self, by: str, arm: str, horizon: float) -> set[tuple[str | None, str]]:
        events, levels = self.arms[arm], list(self._groups[by])
        members = [self._groups[by][level][events.rows] for level in levels]
        return {(cause, levels[position]) for cause, position in events.within(members, horizon)}

    def of_baseline(self, rows: list[Row]) -> list[Row]:
        return [
            covariate.baseline(row)
            for row in rows
            if (covariate := self.covariates[row["covariate"]]).is_named(row["level"])
        ]

    def of_learners(self, rows: list[Row]) -> list[Row]:
        """A loss tells how many events there were, and a remark may quote the data."""
        return [_hidden(row) for row in rows if self.names_nuisance(row["nuisance"])]


RULES: dict[str, Callable[[Showable, list[Row]], list[Row]]] = {
    **dict.fromkeys(["arms", "risks", "event_free"], Showable.of_arms),
    **dict.fromkeys(
        ["effects", "risk_effects", "event_free_effects", "separable", "risk_separable"]
        + ["heterogeneity", "sensitivity", "risk_sensitivity", "benchmarks", "risk_benchmarks"],
        Showable.of_effects,
    ),
    **dict.fromkeys(
        ["subgroups", "risk_subgroups", "separable_subgroups", "risk_separable_subgroups"],
        Showable.of_subgroups,
    ),
    "curves": Showable.of_curves,
    "importance": Showable.of_importance,
    "baseline": Showable.of_baseline,
    "learners": Showable.of_learners,
}
RULES |= {f"crude_{name}": RULES[name] for name in WITH_CRUDE}
