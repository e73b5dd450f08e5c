"""Numbers among which some stand at a limit, as a test result of >90 or an age of >89 does."""

import re
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ..common.arrays import Bools, Floats
from ..notes import note
from ..options.types import Name
from .table import Table

_AT_A_LIMIT = re.compile(r"\s*([<>]=?|[≤≥])\s*([-+0-9.,]+)\s*")


@dataclass(frozen=True)
class Measured:
    values: Floats  # with each limit as a number
    is_word: Bools
    signs: np.ndarray  # such as ">", and "" for a plain number

    @property
    def is_at_limit(self) -> Bools:
        return (self.signs != "") & ~self.is_word

    def bounds(self) -> tuple[Floats, Floats]:
        """The least and the most that each value may be. <5 is positive, if all others are."""
        least = np.nextafter(0, 1) if not np.any(self.values < 0) else -np.inf
        low = np.where(self.signs == ">", np.nextafter(self.values, np.inf), self.values)
        high = np.where(self.signs == "<", np.nextafter(self.values, -np.inf), self.values)
        low = np.where(np.isin(self.signs, ["<", "<=", "≤"]), np.minimum(least, high), low)
        return low, np.where(np.isin(self.signs, [">", ">=", "≥"]), np.inf, high)


def read_measurements(table: Table, name: Name) -> Measured:
    values, is_word = table.try_numbers(name)
    signs = np.full(len(values), "", dtype="U2")
    if is_word.any():
        cells = table.column(name).to_numpy(object, copy=True)
        codes, words = pd.factorize(cells[is_word])
        limits = [_AT_A_LIMIT.fullmatch(str(one)) for one in words]
        if any(limits):
            signs[is_word] = np.array([one[1] if one else "" for one in limits])[codes]
            bare = [one[2] if one else word for one, word in zip(limits, words)]
            cells[is_word] = np.array(bare, dtype=object)[codes]
            frame = pd.DataFrame({table.column(name).name: cells}, dtype=object)
            values, is_word = replace(table, frame=frame).try_numbers(name)
    return Measured(values, is_word, signs)


def limits_as_numbers(table: Table, name: Name) -> tuple[Floats, Bools]:
    """The numbers, and which cells hold words instead."""
    measured = read_measurements(table, name)
    if (at_limit := measured.is_at_limit).any() and not measured.is_word.any():
        texts = pd.unique(table.column(name).to_numpy(object)[at_limit])
        note("read_as_limit", name, texts=list(texts), count=at_limit.sum())
    return measured.values, measured.is_word
