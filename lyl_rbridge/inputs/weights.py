"""Sampling weights."""

import numpy as np
import pandas as pd

from ..common.arrays import Floats
from ..errors import InputError, concerning
from ..notes import doubt
from ..options.types import Name
from .cohort import Cohort
from .table import Table

# Of the pairs of rows that would be alike by chance. None is then seen once in 150 samples.
EXPECTED_REPEATS = 5


@concerning("weights")
def read_weights(table: Table, name: Name) -> Floats:
    """NaN where missing."""
    weights = table.numbers(name)
    for fault, rows in (("negative", weights < 0), ("infinite", weights > 1e100)):
        if rows.any():
            raise InputError(
                f"The weight {name!r} is {fault} in {table.where(rows)}. A weight says how many "
                "people a row stands for. Mend those values."
            )
    if not np.any(weights > 0):
        raise InputError(f"No weight in {name!r} is above 0, so no one is left. Check the column.")
    return weights


def doubt_counts(cohort: Cohort, name: Name, weights: Floats) -> None:
    """A table of counts has one row for each combination. People would share theirs by chance."""
    if np.any(weights % 1 != 0) or np.ptp(weights) == 0:
        return
    rows = pd.DataFrame(cohort.with_treatment().values).assign(
        time=cohort.time, status=cohort.status
    )
    pairs = len(rows) * (len(rows) - 1) / 2
    counts = (column.value_counts() for _, column in rows.items())
    expected = pairs * np.prod([np.sum(one * (one - 1) / 2) / pairs for one in counts])
    if expected >= EXPECTED_REPEATS and not rows.duplicated().any():
        doubt("counts_as_weights", name)
