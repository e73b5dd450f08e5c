"""What may be said of the covariates and the subgroups."""

from collections.abc import Sequence

import numpy as np

from ..arrays import Bools, Floats
from ..document import BalanceRow, Row
from ..inputs.cohort import Cohort
from ..maths.grid import rounded_to
from .ledger import COLUMNS, Ledger

# A mean in full would give away its denominator, and so how many values are missing.
SD_PRECISION = 0.002
DOMINANT_SHARE_OF_VARIANCE = 0.5


class Covariate:
    """`levels` has the rows of each level that is common enough to be named."""

    def __init__(self, cohort: Cohort, position: int, fewest: int) -> None:
        values, codes = cohort.covariates.values[:, position], cohort.covariates.levels(position)
        arms = {name: cohort.treatment == arm for arm, name in enumerate(cohort.arms)}
        self.is_number, self.is_binary = not codes, len(codes) == 2
        each = {level: values == code for level, code in codes.items()}
        commonest_first = sorted(each, key=lambda level: -each[level].sum())
        self.levels = {one: each[one] for one in commonest_first if each[one].sum() >= fewest}
        self.ledger = Ledger(cohort.treatment, fewest)
        self._with_missing = {
            arm for arm, rows in arms.items() if self.ledger.admit(rows & np.isnan(values))
        }
        self._shown: set[tuple[str | None, str]] = {
            (level, arm)
            for level, members in self.levels.items()
            for arm, rows in arms.items()
            if self.ledger.admit(rows & members)
        }
        for arm, rows in arms.items():
            if self.is_number and _blends_in(values[rows & ~np.isnan(values)], fewest):
                self._shown.add((None, arm))

    def is_named(self, level: str | None) -> bool:
        return level is None or level in self.levels

    def is_described(self, level: str | None, arms: list[str]) -> bool:
        """Whether figures may be shown that its count or mean in these arms follows from."""
        levels: Sequence[str | None] = list(self.levels) if self.is_binary else [level]
        return all(any((one, arm) in self._shown for one in levels) for arm in arms)

    def baseline(self, row: Row) -> Row:
        is_shown = (row["level"], row["arm"]) in self._shown
        has_missing = row["arm"] in self._with_missing
        found = {name: row[name] for name in ("covariate", "level", "arm")}
        found |= dict.fromkeys(["n", "share", "mean", "sd", "missing"])
        if has_missing:
            found["missing"] = row["missing"]
        if is_shown and has_missing:
            found.update(n=row["n"], share=row["share"])
        if is_shown and not self.is_number:
            found["n"] = row["n"]
        if is_shown and self.is_number:
            precision = SD_PRECISION * row["sd"]
            found.update({name: rounded_to(row[name], precision) for name in ("mean", "sd")})
        return found if is_shown else found | {"hidden": True}

    def balance(self, row: BalanceRow, control: str) -> list[BalanceRow]:
        level = row["level"]
        if not (self.is_named(level) and self.is_described(level, [row["arm"], control])):
            return []
        shown = row.copy()
        shown["before"], shown["after"] = round(row["before"], 2), round(row["after"], 2)
        return [shown]


def _blends_in(values: Floats, fewest: int) -> bool:
    """Whether the mean and SD tell nothing of the few who differ, nor of one who stands out."""
    if len(values) < fewest:
        return False
    others = len(values) - np.unique(values, return_counts=True)[1].max()
    squares = (values - values.mean()) ** 2
    stands_out = squares.max() > DOMINANT_SHARE_OF_VARIANCE * squares.sum()
    return bool(others == 0 or (others >= fewest and not stands_out))


def named_groups(cohort: Cohort, by: str, fewest: int) -> dict[str, Bools]:
    groups = cohort.groups[by]
    each = {level: groups.codes == code for code, level in enumerate(groups.levels)}
    return {level: members for level, members in each.items() if members.sum() >= fewest}


def counted_groups(cohort: Cohort, by: str, covariates: list[Covariate], fewest: int) -> set[str]:
    """Those whose size may be shown. Any covariate may be the same column by another name."""
    if (cohort.groups[by].codes < 0).any():
        return set()  # less the baseline's counts, a size would be the number imputed
    ledgers = [Ledger.of(len(cohort), fewest), *(one.ledger.copy() for one in covariates)]
    groups = named_groups(cohort, by, fewest)
    return {
        level
        for level in sorted(groups, key=lambda level: -groups[level].sum())
        if all(ledger.admit(groups[level], COLUMNS) for ledger in ledgers)
    }
