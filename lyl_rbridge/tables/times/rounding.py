"""Times that differ only by rounding are one time. No rule here depends on the unit."""

from collections.abc import Sequence
from itertools import combinations
from typing import Any

import numpy as np

from ...core.types import Floats

# As a share of a typical time. It is the tolerance of `aeqSurv` in R's survival package.
DOUBLE_ROUNDING = np.sqrt(np.finfo(float).eps)
# As a share of the time itself. Stata and SAS often keep times in single precision.
SINGLE_ROUNDING = 1e-6
# A difference of two such numbers, as of ages at exit and entry, has larger errors. Chance also
# puts times this close, so they are merged only if every other gap is far wider.
SUBTRACTED_ROUNDING, FAR_WIDER, FEWEST_CLOSE = 1e-5, 30, 3


def rounding_error(times: Any) -> Any:
    """How far another time may be from these, and still be the same."""
    return SINGLE_ROUNDING * np.abs(times)


def error_of_fewer_decimals(one: Floats, other: Floats) -> float:
    """How far apart one time may be in two columns, if one was written with fewer decimals.

    Whole numbers are taken as they are, since a day may as well have been rounded down.
    """
    decimals = [_decimals(times[np.isfinite(times)]) for times in (one, other)]
    return 0.5 * 10.0 ** -min(decimals) if 0 < min(decimals) < max(decimals) else 0.0


def _decimals(times: Floats) -> float:
    fitting = (np.allclose(times, np.round(times, k), SINGLE_ROUNDING / 4, 1e-12) for k in range(7))
    return next((k for k, fits in enumerate(fitting) if fits), np.inf)


def on_the_clock(times: Floats, landmark: float | None, limits: Sequence[float] = ()) -> Floats:
    """From the landmark, if there is one. A time that is on it, or on a limit such as a horizon,
    but for rounding is put exactly there."""
    origin = landmark or 0
    shifted = times - origin
    for limit in (0, *limits):
        shifted[np.abs(shifted - limit) <= rounding_error(origin + limit)] = limit
    return shifted


def with_ties_merged(columns: Sequence[Floats]) -> list[Floats]:
    """A row is a person, whose own times may have been stored in several precisions."""
    merged = _with_runs_merged(columns)
    for earlier, later in combinations(range(len(merged)), 2):
        is_same = np.isclose(merged[later], merged[earlier], rtol=SINGLE_ROUNDING, atol=0)
        merged[later] = np.where(is_same, merged[earlier], merged[later])
    return merged


def _with_runs_merged(columns: Sequence[Floats]) -> list[Floats]:
    """Each run of nearly equal times, in all columns together, becomes its first, or else zero."""
    pooled = np.concatenate(columns)
    pooled = pooled[np.isfinite(pooled)]
    if np.all(pooled % 1 == 0):
        return list(columns)
    distinct = np.unique(np.append(pooled, 0))
    gaps = np.diff(distinct)
    is_tie = gaps <= DOUBLE_ROUNDING * np.median(np.abs(distinct))
    is_close = ~is_tie & (gaps <= SUBTRACTED_ROUNDING * np.abs(distinct[1:]))
    narrowest_other = gaps[~is_tie & ~is_close].min(initial=np.inf)
    if is_close.sum() >= FEWEST_CLOSE and narrowest_other > FAR_WIDER * gaps[is_close].max():
        is_tie |= is_close
    if not is_tie.any():
        return list(columns)
    starts_run = np.append(True, ~is_tie)
    runs, merged = np.cumsum(starts_run) - 1, distinct[starts_run]
    merged[runs[distinct == 0]] = 0
    by_position = np.append(merged[runs], np.nan)
    return [
        np.where(np.isfinite(one), by_position[np.searchsorted(distinct, one)], one)
        for one in columns
    ]
