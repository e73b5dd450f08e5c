"""Design matrices for regression models that are given no formula.

They are built here because R's model frames would cost more than the fits themselves.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from ..core.types import Bools, Floats, Ints
from ..features import Features

ROWS_IN_A_BLOCK = 4096
TERM_SETS = (
    *("none", "main", "interactions", "additive", "splines"),
    *("pairwise", "flexible", "selected"),
)


@dataclass(frozen=True)
class Design:
    """Standardised main effects, and what `terms` adds to them.

    interactions  the treatment times each covariate
    additive      a restricted cubic spline with 4 knots for each number
    splines       both of those
    pairwise      all products of two columns, and each number's square
    flexible      all products, and splines whose knots grow in number with the rows
    selected      the products, steps and bends that `selection.py` finds
    """

    varying: Bools
    centre: Floats
    scale: Floats
    products: Ints  # rows of two columns
    knots: dict[int, Floats]
    # Rows of a column, a threshold, and 0 for a step there or 1 for a bend.
    cuts: Floats = field(default_factory=lambda: np.empty((0, 3)))

    @classmethod
    def learn(cls, features: Features, terms: str) -> Design:
        main = _main_effects(features)
        varying = (main != main[0]).any(axis=0)
        source = _sources(features)[varying]
        # Column by column in memory, so that a column's scaling does not depend on its neighbours.
        main = np.asfortranarray(main[:, varying])
        centre, scale = main.mean(axis=0), main.std(axis=0)
        if terms == "main":
            return cls(varying, centre, scale, np.empty((0, 2), dtype=int), {})
        count = round(1.7 * len(main) ** 0.2) if terms == "flexible" else 4
        knots = {} if terms == "interactions" else _knots((main - centre) / scale, max(count, 3))
        wanted = np.triu(source[:, None] != source)
        if terms in ("interactions", "splines"):
            treatment = np.array([features.columns[one].is_treatment for one in source], dtype=bool)
            wanted &= treatment[:, None] | treatment
        if terms == "additive":
            wanted[:] = False
        if terms == "pairwise":
            wanted[list(knots), list(knots)] = True
            knots = {}
        return cls(varying, centre, scale, np.argwhere(wanted), knots)

    @property
    def width(self) -> int:
        splines = sum(len(knots) - 2 for knots in self.knots.values())
        return len(self.centre) + len(self.products) + splines + len(self.cuts)

    def sources(self, features: Features) -> Ints:
        """The covariate behind each main effect."""
        return _sources(features)[self.varying]

    def main_effects(self, features: Features) -> Floats:
        return (_main_effects(features)[:, self.varying] - self.centre) / self.scale

    def curves(self, x: Floats, knots: Floats) -> Floats:
        """The non-linear columns of a cubic spline that is linear beyond its outer knots."""
        past = np.maximum(x - knots[:, None], 0)
        cubes = past * past * past
        slopes = (cubes[:-1] - cubes[-1]) / (knots[-1] - knots[:-1, None])
        return (slopes[:-1] - slopes[-1]).T / (knots[-1] - knots[0])

    def matrix(self, features: Features) -> Floats:
        main = self.main_effects(features)
        if self.width == main.shape[1]:
            return main
        left, right = self.products.T
        splines = [self.curves(main[:, position], knots) for position, knots in self.knots.items()]
        past = main[:, self.cuts[:, 0].astype(int)] - self.cuts[:, 1]
        cuts, bends = (past > 0).astype(float), self.cuts[:, 2] == 1
        cuts[:, bends] *= past[:, bends]
        return np.hstack([main, main[:, left] * main[:, right], *splines, cuts])

    def in_blocks(self, features: Features) -> Iterator[tuple[slice, Floats]]:
        """The matrix, a few rows at a time, since building it takes several times its memory."""
        for start in range(0, len(features), ROWS_IN_A_BLOCK):
            rows = slice(start, start + ROWS_IN_A_BLOCK)
            yield rows, self.matrix(features.rows(rows))

    def by_column(self, features: Features) -> Floats:
        """The matrix, laid out as R holds it."""
        whole = np.empty((len(features), self.width), order="F")
        for rows, block in self.in_blocks(features):
            whole[rows] = block
        return whole


def _sources(features: Features) -> Ints:
    widths = [1 if one.levels is None else len(one.levels) - 1 for one in features.columns]
    return np.repeat(np.arange(len(widths)), widths)


def _main_effects(features: Features) -> Floats:
    if all(column.levels is None for column in features.columns):
        return features.values
    return np.hstack([features.expand(position) for position in range(len(features.columns))])


def _knots(main: Floats, count: int) -> dict[int, Floats]:
    """At quantiles, for each column with three values or more."""
    ranks = np.round(np.linspace(0.05, 0.95, count) * (len(main) - 1)).astype(int)
    knots = {}
    for position, ordered in enumerate(np.sort(main, axis=0).T):
        distinct = np.unique(ordered[ranks])
        if len(distinct) < 3:
            values = np.unique(ordered)
            distinct = np.unique(values[[0, len(values) // 2, -1]])
        if len(distinct) >= 3:
            knots[position] = distinct
    return knots
