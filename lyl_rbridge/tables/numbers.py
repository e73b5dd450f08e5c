"""Numbers that are not what they seem: limits such as >90, labelled codes, and 999 for missing."""

import re
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ..core.notes import doubt, note
from ..core.options import option
from ..core.types import Bools, Floats, Ints, Name
from ..errors import InputError
from .cells import SOUNDS_MISSING
from .labels import label
from .table import Table

_AT_A_LIMIT = re.compile(r"\s*([<>]=?|[≤≥])\s*([-+0-9.,]+)\s*")
FEWEST_ROWS, SMALLEST_SHARE = 5, 0.005
# A survey may have codes for "refused", "not known" and "not asked", such as 997, 998 and 999.
MOST_CODES = 3
_USUAL_CODE = re.compile(r"-?(?:[7-9]|9+[6-9]|([678])\1+|9+\.9+)|-[1-6]")
MANY_VALUES = 10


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
            bare = [one[2] if one else word for one, word in zip(limits, words, strict=True)]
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


def is_mostly_labelled(table: Table, name: Name) -> bool:
    column = table.column(name)
    if not (labels := table.value_labels.get(column.name)):
        return False
    has_label = [label(one) in labels for one in column.dropna().unique()]
    return sum(has_label) > len(has_label) / 2


def check_labelled_values(table: Table, name: Name, values: Floats) -> None:
    """A label on a number may only describe it, as "85 or older" does, or stand for no number."""
    if not (labels := table.value_labels.get(table.column(name).name)):
        return
    distinct = np.unique(values[~np.isnan(values)])
    has_label = np.array([label(one) in labels for one in distinct], dtype=bool)
    others = distinct[~has_label]
    for value in distinct[has_label]:
        code = label(value)
        if SOUNDS_MISSING.search(labels[code]):
            raise InputError(
                f"In {name!r}, {code} is labelled {labels[code]!r}. As a number it would mislead. "
                f"To make it missing, give {option('na_values', {name: code})}."
            )
        if len(others) and np.abs(others - value).min() > max(np.ptp(others) / 5, 1):
            doubt("labelled_number", name, code=code, label=labels[code])


def doubt_false_numbers(table: Table, name: Name, values: Floats, are_times: bool = False) -> None:
    """Times often end in a heap, when a study closes, so only long usual codes count there."""
    distinct, counts = np.unique(values[np.isfinite(values)], return_counts=True)
    doubt_thousands(table, name, distinct)
    # A label says what a number means, and has a check of its own. A filler is the user's choice.
    key = table.column(name).name
    explained = {*table.value_labels.get(key, {}), table.fillers.get(key)}
    for sign in (1, -1):
        codes, rows = _codes_at_one_end(distinct[::sign], counts[::sign])
        if are_times:
            codes = [one for one in codes if len(one) > 2 and _USUAL_CODE.fullmatch(one)]
        if set(codes) - explained:
            doubt("placeholder_value", name, codes=codes, count=rows, rows=counts.sum())


def doubt_thousands(table: Table, name: Name, values: Floats) -> None:
    values = values[np.isfinite(values)]
    if table.decimal is None and (example := _thousands_as_decimals(values)) is not None:
        doubt("thousands_as_decimals", name, example=example, largest=values.max())


def _codes_at_one_end(distinct: Floats, counts: Ints) -> tuple[list[str], int]:
    """The last few values, if many rows have them and they stand apart from all the others."""
    for count in range(min(MOST_CODES, len(distinct) - 2), 0, -1):
        rows = int(counts[-count:].sum())
        if rows >= max(FEWEST_ROWS, SMALLEST_SHARE * counts.sum()) and _are_codes(
            distinct, counts, count
        ):
            return [label(one) for one in np.sort(distinct[-count:])], rows
    return [], 0


def _are_codes(distinct: Floats, counts: Ints, count: int) -> bool:
    """Whether the last `count` values are. They are in order, rising or falling."""
    codes, others = distinct[-count:], distinct[:-count]
    gap, spread = abs(codes[0] - others[-1]), np.ptp(others)
    is_outward = np.sign(codes[0]) == np.sign(codes[0] - others[-1])
    are_usual = is_outward and all(_USUAL_CODE.fullmatch(label(one)) for one in codes)
    if len(others) < MANY_VALUES:  # a score or a dose, whose own steps may be uneven
        return bool(are_usual and gap > 1.5 * spread)
    if not are_usual:
        return bool(count == 1 and gap > 2 * spread)
    is_detached = gap > 2 * np.median(np.abs(np.diff(others)))
    most = counts[-count:].max()
    if codes.max() < 0 <= others.min():  # unless a score merely runs on below zero
        return bool(is_detached or most > 2 * counts[-count - 1])
    return bool(gap > spread / 2 or (is_detached and most > 3 * counts[:-count].max()))


def _thousands_as_decimals(values: Floats) -> float | None:
    """Only the smallest values have decimals, and three of them: 1.234 and 2.017, but 365."""
    is_whole = values % 1 == 0
    if is_whole.all() or (fractions := np.unique(values[~is_whole]))[0] < 1 or values.max() >= 1000:
        return None
    thousandths, is_large = fractions * 1000, values > 10 * np.median(fractions)
    have_three = np.round(thousandths) % 10 != 0
    are_thousandths = np.allclose(thousandths, np.round(thousandths), rtol=0, atol=1e-6)
    has_large = len(np.unique(values[is_large])) >= FEWEST_ROWS and is_whole[is_large].all()
    is_likely = are_thousandths and have_three.mean() > 0.5 and has_large
    return float(fractions[have_three][0]) if is_likely else None
