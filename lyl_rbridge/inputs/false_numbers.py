"""Numbers that are not what they seem: a code such as 999, or 1.234 for one thousand and more."""

import re

import numpy as np

from ..common.arrays import Floats, Ints
from ..notes import doubt
from ..options.types import Name
from .labels import label
from .table import Table

FEWEST_ROWS, SMALLEST_SHARE = 5, 0.005
# A survey may have codes for "refused", "not known" and "not asked", such as 997, 998 and 999.
MOST_CODES = 3
_USUAL_CODE = re.compile(r"-?(?:[7-9]|9+[6-9]|([678])\1+|9+\.9+)|-[1-6]")
MANY_VALUES = 10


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
    return (
        float(fractions[have_three][0])
        if are_thousandths and have_three.mean() > 0.5 and has_large
        else None
    )
