"""The largest group that two covariates define together, such as young women, and one arm lacks."""

from dataclasses import dataclass
from itertools import combinations, product

import numpy as np

from ...core.types import Bools, Floats, Ints
from ...errors import listing
from ...features import Column, Features

BINS = 20
# Such a group relates both covariates to the arm, so only the most closely related are paired.
MOST_PAIRED = 8
MOST_ROWS_SEARCHED = 50_000


@dataclass(frozen=True)
class Corner:
    first_name: str
    conditions: list[str]
    people: Bools


@dataclass(frozen=True)
class _Axis:
    """A covariate in ordered bins. A factor's levels are in the order of the arm's share."""

    column: Column
    order: Floats  # each level's bin, or the edges of a number's bins
    is_reversed: bool = False

    def bins(self, values: Floats) -> Ints:
        """From 1, with 0 for a missing value, which is therefore in no corner."""
        known = np.nan_to_num(values)
        if self.column.levels:
            bins = self.order[known.astype(int)].astype(int)
        else:
            bins = np.searchsorted(self.order, known)
        return np.where(
            np.isnan(values), 0, 1 + (len(self.order) - bins if self.is_reversed else bins)
        )

    def condition(self, inside: Floats) -> str:
        name, levels = self.column.name, self.column.levels
        if levels:
            return f"{name!r} = {listing(levels[int(code)] for code in np.unique(inside))}"
        return (
            f"{name!r} <= {inside.max():.4g}"
            if self.is_reversed
            else f"{name!r} >= {inside.min():.4g}"
        )


def sample_of_rows(count: int) -> Ints:
    """The same in every run. Every other row would not do, as arms may alternate."""
    if count <= MOST_ROWS_SEARCHED:
        return np.arange(count)
    return np.random.default_rng(0).choice(count, MOST_ROWS_SEARCHED, replace=False)


def empty_corner(
    covariates: Features, in_arm: Bools, row_counts_for: float, chance: float
) -> Corner | None:
    """None unless it is less likely than `chance`, given each covariate's own effect."""
    rows = sample_of_rows(len(in_arm))
    values, searched = covariates.values[rows].T, in_arm[rows]
    axes = [
        _axis(column, own, searched) for column, own in zip(covariates.columns, values, strict=True)
    ]
    strengths = [
        _association(axis.bins(own), searched) for axis, own in zip(axes, values, strict=True)
    ]
    directed = [
        [
            (at, axis, axis.bins(values[at]))
            for axis in (axes[at], _Axis(axes[at].column, axes[at].order, is_reversed=True))
        ]
        for at in np.argsort(strengths)[::-1][:MOST_PAIRED]
    ]
    pairs = [pair for both in combinations(directed, 2) for pair in product(*both)]
    largest, best = 0, None
    for pair in pairs:
        size, lowest = _largest_empty(
            pair[0][2], pair[1][2], searched, row_counts_for, chance / len(pairs)
        )
        if size > largest:
            largest, best = (
                size,
                [(at, axis, low) for (at, axis, _), low in zip(pair, lowest, strict=True)],
            )
    if best is None:
        return None
    people = np.all([axis.bins(covariates.values[:, at]) >= low for at, axis, low in best], axis=0)
    if in_arm[people].any():
        return None
    conditions = [axis.condition(covariates.values[people, at]) for at, axis, _ in best]
    return Corner(best[0][1].column.name, conditions, people)


def _axis(column: Column, values: Floats, in_arm: Bools) -> _Axis:
    seen = ~np.isnan(values)
    if not column.levels:
        shares = np.arange(1, BINS) / BINS
        return _Axis(
            column,
            np.unique(np.quantile(values[seen], shares, method="lower")) if seen.any() else shares,
        )
    codes, count = values[seen].astype(int), len(column.levels)
    shares = np.bincount(codes, in_arm[seen], count) / np.maximum(
        np.bincount(codes, None, count), 1
    )
    return _Axis(column, np.argsort(np.argsort(shares)).astype(float))


def _association(bins: Ints, in_arm: Bools) -> float:
    """A chi-squared statistic, less what chance gives, up to a factor that all covariates share."""
    sizes, share = np.bincount(bins), in_arm.mean()
    excess = np.bincount(bins, in_arm - share)[sizes > 0]
    return float(np.sum(excess**2 / sizes[sizes > 0] - share * (1 - share)))


def _largest_empty(
    first: Ints, second: Ints, in_arm: Bools, row_counts_for: float, chance: float
) -> tuple[int, tuple[int, ...]]:
    """Its size, and the bins from which it runs. The arm's odds there are expected to follow from
    those in the other three quarters, as they do when the two effects add on the logit scale."""
    shape = (first.max() + 1, second.max() + 1)
    cells = first * shape[1] + second
    quarters = []
    for rows in (in_arm, ~in_arm):
        counts = np.bincount(cells[rows], minlength=shape[0] * shape[1]).reshape(shape)
        both = counts[::-1, ::-1].cumsum(axis=0).cumsum(axis=1)[::-1, ::-1]
        only_first, only_second = both[:, :1] - both, both[:1] - both
        quarters.append(
            (both, only_first, only_second, both[0, 0] - both - only_first - only_second)
        )
    (inside, *own), (size, *others) = quarters
    odds = [one / (other + 1) for one, other in zip(own, others, strict=True)]
    expected_odds = odds[0] * odds[1] / (odds[2] + 1 / (others[2] + 1))
    # The estimate is noisy, and no corner should be likelier than the quarters beside it.
    expected_odds = np.minimum(expected_odds, np.minimum(odds[0], odds[1]))
    by_chance = size.size * np.exp(-np.log1p(expected_odds) * size * row_counts_for)
    sizes = np.where((inside == 0) & (by_chance < chance), size, 0)
    return int(sizes.max()), tuple(map(int, np.unravel_index(sizes.argmax(), shape)))
