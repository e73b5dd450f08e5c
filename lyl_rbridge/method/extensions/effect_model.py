"""A model of each person's effect, as plain numbers: it needs neither R nor anyone's data.

It is a constant, plus the person's susceptibility times a sum of terms: a smooth function of each
covariate, and corners such as "bmi > 28 and not a smoker".
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np
from scipy import special

from ...core.types import Bools, Floats, Ints
from ...features import Column, Features
from ..grid import round_step, rounded_to
from .splines import precision_of, round_quantiles

KNOTS_AT = special.ndtr(np.linspace(-2.5, 2.5, 11))
CUTS_AT = np.arange(1, 10) / 10
# The normal scores at which a U-shape may turn.
TURNING_POINTS = (-0.5, 0.0, 0.5)
MOST_CORNERS = 200
ROWS_AT_ONCE = 20_000
GROUPS = 4
# The test is repeated with people in so many random orders. Odd, so that the median is one of them.
SPLITS = 9
Effect = tuple[int, int]  # a horizon's position, and a treated arm
FEWEST_EVENTS = 10


@dataclass(frozen=True)
class Coding:
    """How one covariate enters. A factor needs only its `column`.

    A number has normal `scores` at its `knots`, and is flat beyond them. `limits` hold its range.
    """

    column: Column
    knots: Sequence[float] = ()
    scores: Sequence[float] = ()
    cuts: Sequence[float] = ()
    limits: Sequence[float] = ()

    @classmethod
    def learn(cls, column: Column, values: Floats) -> Coding:
        if column.levels:
            return cls(column)
        values = np.sort(values[~np.isnan(values)])
        distinct, step = np.unique(values), round_step(precision_of(values) or 1e-6)
        knots: Floats
        cuts: Floats
        if len(distinct) <= len(CUTS_AT):
            knots, cuts = distinct, (distinct[1:] + distinct[:-1]) / 2
        else:
            # No recorded value lies on a cut, where single precision would change its side.
            knots, cuts = (
                round_quantiles(values, KNOTS_AT),
                round_quantiles(values, CUTS_AT) + step / 3,
            )
        below, up_to = np.searchsorted(values, knots), np.searchsorted(values, knots, "right")
        shares = np.clip((below + up_to) / (2 * len(values)), KNOTS_AT[0], KNOTS_AT[-1])
        parts = (knots, special.ndtri(shares), cuts, _round_range(values, distinct))
        return cls(column, *(one.tolist() for one in parts))

    def lines(self, values: Floats) -> Floats:
        """With axes (column, row), as have the next two."""
        if self.column.levels:
            return self.sides(values) * 1.0
        return np.interp(values, self.knots, self.scores)[None]

    def u_shapes(self, values: Floats) -> Floats:
        if len(self.knots) < 3:
            return np.empty((0, len(values)))
        # The square about a turning point, less its mean.
        score = self.lines(values)
        return score**2 - 2 * np.array(TURNING_POINTS)[:, None] * score - 1

    def sides(self, values: Floats) -> Bools:
        """Whether a row has each level, or lies above each cut."""
        if self.column.levels:
            return values == np.arange(len(self.column.levels))[:, None]
        return values > np.array(self.cuts)[:, None]

    def to_dict(self) -> dict[str, Any]:
        column = {name: getattr(self.column, name) for name in ("name", "levels", "aliases")}
        return column | {name: one for name, one in vars(self).items() if name != "column"}

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> Coding:
        levels, aliases = stored["levels"], tuple(map(tuple, stored["aliases"]))
        column = Column(stored["name"], levels and tuple(levels), aliases=aliases)
        return cls(column, *(stored[name] for name in ("knots", "scores", "cuts", "limits")))


def _round_range(values: Floats, distinct: Floats) -> Floats:
    """Rounded outwards. A typing error does not widen it."""
    if len(distinct) <= len(CUTS_AT):
        return distinct[[0, -1]]
    inner = [*np.quantile(values, [0.01, 0.99]), *np.quantile(distinct, [0.1, 0.9])]
    low, high = min(inner), max(inner)
    usual = values[(values >= 3 * low - 2 * high) & (values <= 3 * high - 2 * low)]
    step = round_step(10 * precision_of(values))
    ends = np.floor(usual.min() / step + 1e-9), np.ceil(usual.max() / step - 1e-9)
    return np.array([rounded_to(end * step, step) for end in ends])


def codings_of(features: Features) -> list[Coding]:
    return [Coding.learn(*pair) for pair in features.items()]


@dataclass(frozen=True)
class Coded:
    """Some rows. `shapes` holds every line, and then every U-shape. Each `_of` gives the positions
    of the covariates behind those columns."""

    shapes: Floats
    sides: Bools
    lines_of: Ints
    u_shapes_of: Ints
    sides_of: Ints

    @classmethod
    def of(cls, codings: Sequence[Coding], values: Floats) -> Coded:
        lines, u_shapes, sides = (
            [part(coding, column) for coding, column in zip(codings, values.T, strict=True)]
            for part in (Coding.lines, Coding.u_shapes, Coding.sides)
        )
        owners = (
            np.repeat(np.arange(len(codings)), list(map(len, one)))
            for one in (lines, u_shapes, sides)
        )
        return cls(np.vstack(lines + u_shapes), np.vstack(sides).astype(bool), *owners)

    def __len__(self) -> int:
        return self.shapes.shape[1]

    def rows(self, rows: slice) -> Coded:
        return replace(self, shapes=self.shapes[:, rows], sides=self.sides[:, rows])

    def blocks(self) -> list[slice]:
        return [slice(at, at + ROWS_AT_ONCE) for at in range(0, len(self), ROWS_AT_ONCE)]


def susceptibility(of_risk: Floats, coded: Coded) -> Floats:
    """How far a change in hazard moves a person's time lost: little if they would lose next to none
    of the horizon, or nearly all. `of_risk` gives that share's log odds, the intercept first."""
    share = special.expit(of_risk[0] + of_risk[1:] @ coded.shapes)
    return share * (1 - share)


@dataclass(frozen=True)
class EffectModel:
    """The first axis of the coefficients is the cause.

    A corner is two conditions. 0 holds for everyone, k for those on the k-th side, counted from 1,
    and -k for all others. `of_risk` is as `susceptibility` takes it.
    """

    intercept: Floats
    of_risk: Floats
    of_shapes: Floats
    of_corners: Floats
    corners: Ints

    @classmethod
    def constant(cls, intercept: Floats, shapes: int) -> EffectModel:
        causes = len(intercept)
        none = np.empty((0, 2), dtype=int)
        return cls(
            intercept, np.zeros(shapes + 1), np.zeros((causes, shapes)), np.zeros((causes, 0)), none
        )

    @classmethod
    def sum_of(cls, models: Sequence[EffectModel], factor: float = 1.0) -> EffectModel:
        """Only the corners with the largest coefficients are kept."""
        corners, places = np.unique(
            np.vstack([one.corners for one in models]), axis=0, return_inverse=True
        )
        given = np.hstack([one.of_corners for one in models])
        merged = np.array([np.bincount(places.ravel(), row, len(corners)) for row in given])
        kept = np.argsort(-np.abs(merged).sum(axis=0), kind="stable")[:MOST_CORNERS]
        intercept = np.sum([one.intercept for one in models], axis=0)
        of_shapes = np.sum([one.of_shapes for one in models], axis=0)
        of_risk, of_corners = np.mean([one.of_risk for one in models], axis=0), merged[:, kept]
        return cls(
            factor * intercept, of_risk, factor * of_shapes, factor * of_corners, corners[kept]
        )

    def predict(self, coded: Coded) -> Floats:
        """With axes (cause, row)."""
        terms = self.of_shapes @ coded.shapes
        for rows in coded.blocks():
            sides = coded.sides[:, rows]
            conditions = np.vstack([np.ones(sides.shape[1], bool), sides, ~sides[::-1]])
            within = conditions[self.corners[:, 0]] & conditions[self.corners[:, 1]]
            terms[:, rows] += self.of_corners @ within
        return self.intercept[:, None] + susceptibility(self.of_risk, coded) * terms

    def centred(self, coded: Coded, weights: Floats, means: Floats) -> EffectModel:
        """So that its predictions for these rows have these means."""
        gap = means - np.average(self.predict(coded), axis=1, weights=weights)
        return replace(self, intercept=self.intercept + gap)

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> EffectModel:
        arrays: dict[str, Any] = {one.name: np.array(stored[one.name]) for one in fields(cls)}
        return cls(**arrays | {"corners": arrays["corners"].astype(int).reshape(-1, 2)})


@dataclass(frozen=True)
class Ranking:
    """Of the people in all folds but the first, each by the model of the folds before their own.

    The axes are (cause and then all together, tested person). Only the first split keeps more than
    the percentiles.
    """

    tested: Ints
    percentile: Floats  # from 0 for the greatest predicted benefit, to 1
    harm: Floats | None = None  # the predicted difference in time lost, less that in time gained
    group: Ints | None = None  # from 0 as the percentile, with ties broken at random


@dataclass(frozen=True)
class Benefit:
    codings: list[Coding]
    models: dict[Effect, EffectModel]
    rankings: dict[Effect, list[Ranking]]  # one for each split
