"""Numbers among which some stand at a limit, as a test result of >90 or an age of >89 does."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from ..common.arrays import Bools, Floats
from ..notes import note
from ..options.types import Name
from .table import Table

_AT_A_LIMIT = re.compile(r"\s*([<>]=?|[≤≥])\s*([-+0-9.,]+)\s*")
_BEYOND = {"<": -np.inf, ">": np.inf}


def read_measurements(table: Table, name: Name, noting: bool = False) -> tuple[Floats, Bools]:
    """The numbers, and which cells hold words instead.

    >90 is the next number above 90, which no model can tell from it, but a rule can.
    """
    values, is_word = table.try_numbers(name)
    if not is_word.any():
        return values, is_word
    column = table.column(name).astype(object)
    words = pd.unique(column.to_numpy()[is_word])
    limits = {one: found for one in words if (found := _AT_A_LIMIT.fullmatch(str(one)))}
    if not limits:
        return values, is_word
    is_limit = column.isin(limits).to_numpy()
    bare = column.mask(
        is_limit, column.map({one: found[2] for one, found in limits.items()}).to_numpy()
    )
    values, is_word = replace(table, frame=bare.to_frame()).try_numbers(name)
    beyond = column.map(
        {one: _BEYOND.get(found[1], np.nan) for one, found in limits.items()}
    ).to_numpy(float)
    if noting and not is_word.any():
        note("read_as_limit", name, texts=list(limits), count=is_limit.sum())
    return np.where(np.isnan(beyond), values, np.nextafter(values, beyond)), is_word
