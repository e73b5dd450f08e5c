"""Design matrices for regression models that are given no formula.

They are built here because R's model frames would cost more than the fits themselves.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Bools, Floats
from ..features import Features

TERM_SETS = ("none", "main", "interactions", "splines", "pairwise")
KNOT_QUANTILES = (0.05, 0.35, 0.65, 0.95)


@dataclass(frozen=True)
class Design:
    """`terms` adds to the main effects: treatment by covariate for `interactions`; these and a
    restricted cubic spline per number for `splines`; all products and squares for `pairwise`.
    """

    terms: str
    varying: Bools
    centre: Floats
    scale: Floats
    source: tuple[int, ...]
    knots: dict[int, Floats]

    @classmethod
    def learn(cls, features: Features, terms: str) -> Design:
        main = _main_effects(features)
        widths = [len(column.levels or "..") - 1 for column in features.columns]
        varying = (main != main[0]).any(axis=0)
        source = tuple(np.repeat(np.arange(len(widths)), widths)[varying])
        # Column by column in memory, so that a column's scaling does not depend on its neighbours.
        main = np.asfortranarray(main[:, varying])
        centre, scale = main.mean(axis=0), main.std(axis=0)
        knots = {}
        if terms in ("splines", "pairwise"):
            standard = (main - centre) / scale
            quantiles = np.quantile(standard, KNOT_QUANTILES, axis=0, method="nearest")
            for position, column in enumerate(standard.T):
                distinct = np.unique(quantiles[:, position])
                if len(distinct) < 3:
                    values = np.unique(column)
                    distinct = np.unique(values[[0, len(values) // 2, -1]])
                if len(distinct) >= 3:
                    knots[position] = distinct
        return cls(terms, varying, centre, scale, source, knots)

    def matrix(self, features: Features) -> Floats:
        main = (_main_effects(features)[:, self.varying] - self.centre) / self.scale
        if self.terms == "main":
            return main
        left, right = self._products(features)
        columns = [main, main[:, left] * main[:, right]]
        if self.terms == "splines":
            columns += [_spline(main[:, position], knots) for position, knots in self.knots.items()]
        return np.hstack(columns)

    def width(self, features: Features) -> int:
        splines = sum(len(knots) - 2 for knots in self.knots.values())
        return (
            len(self.source)
            + len(self._products(features)[0])
            + splines * (self.terms == "splines")
        )

    def _products(self, features: Features) -> tuple[np.ndarray, np.ndarray]:
        source = np.array(self.source, dtype=int)
        wanted = np.triu(source[:, None] != source)
        if self.terms == "pairwise":
            wanted[list(self.knots), list(self.knots)] = True
        else:
            treatment = np.array([features.columns[one].is_treatment for one in source], dtype=bool)
            wanted &= (treatment[:, None] | treatment) & (self.terms != "main")
        left, right = np.nonzero(wanted)
        return left, right


def _main_effects(features: Features) -> Floats:
    if all(column.levels is None for column in features.columns):
        return features.values
    return np.hstack([features.expand(position) for position in range(len(features.columns))])


def _spline(x: Floats, knots: Floats) -> Floats:
    """The non-linear columns of a cubic spline that is linear beyond its outer knots."""
    cubes = np.maximum(x[:, None] - knots, 0)
    cubes *= cubes * cubes
    slopes = (cubes[:, :-1] - cubes[:, -1:]) / (knots[-1] - knots[:-1])
    return (slopes[:, :-1] - slopes[:, -1:]) / (knots[-1] - knots[0])
