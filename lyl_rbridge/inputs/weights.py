"""Sampling weights."""

import numpy as np

from ..common.arrays import Floats
from ..errors import InputError, concerning
from ..options.types import Name
from .table import Table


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
