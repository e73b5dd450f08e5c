"""A time-varying covariate that had not been measured by time zero, coded as in the cohort."""

from collections.abc import Sequence

import numpy as np

from ..common.arrays import Floats
from ..document import AsRead
from ..inputs.names import is_among
from ..inputs.table import Table
from ..inputs.varying import FLAG_SUFFIX, UNMEASURED
from ..maths.effect_model import Coding


def flag_names(codings: list[Coding], varying: Sequence[str]) -> list[str]:
    """The columns that the analysis made itself. Each follows the number that it flags."""
    names = [one.column.name for one in codings]
    return [
        flag
        for name, flag in zip(names, names[1:])
        if is_among(name, varying) and flag == name + FLAG_SUFFIX
    ]


def with_unmeasured(
    table: Table,
    given: dict[str, Floats],
    codings: list[Coding],
    varying: Sequence[str],
    as_read: AsRead,
) -> dict[str, Floats]:
    """The columns that change. Where everyone in the cohort had a value, a gap stays missing."""
    found, flags = {}, flag_names(codings, varying)
    for coding in (one for one in codings if is_among(one.column.name, varying)):
        name, levels = coding.column.name, coding.column.levels or ()
        lacking = np.isnan(given[name])
        if UNMEASURED in levels:
            found[name] = np.where(lacking, levels.index(UNMEASURED), given[name])
        elif (flag := name + FLAG_SUFFIX) in flags:
            if is_among(flag, table.frame.columns):  # earlier releases asked for it
                lacking |= table.numbers(flag) == 1
            stand_in = as_read.get("stand_ins", {}).get(name, _rounded_median(coding))
            found |= {name: np.where(lacking, stand_in, given[name]), flag: 1.0 * lacking}
    return found


def _rounded_median(coding: Coding) -> float:
    """For a model from a release that did not store the median itself."""
    return coding.knots[int(np.abs(coding.scores).argmin())]
