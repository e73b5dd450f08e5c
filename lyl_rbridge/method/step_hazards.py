"""Many people's hazards on one grid, in as little memory as their shapes allow."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace

import numpy as np

from ..core.types import Floats, Ints
from .scores import Arrays

# As a share of a cumulative hazard, this is the rounding in the differences that gave its jumps.
ROUNDING = 1e-14


@dataclass(frozen=True)
class StepHazards:
    """A person's jumps are their `scale` times one of the `shapes`, with axes (point, shape).

    Under proportional hazards a fold needs one shape. Otherwise each person has their own.
    """

    times: Floats
    shapes: Floats
    shape_of: Ints
    scale: Floats

    @classmethod
    def of(cls, times: Floats, jumps: Floats) -> StepHazards:
        """`jumps` has the axes (point, subject)."""
        total, people = jumps.sum(axis=0, dtype=float), jumps.shape[1]
        shape = jumps[:, [total.argmax()]] / (total.max() or 1)
        if np.all(np.abs(jumps - shape * total) <= ROUNDING * total):
            return cls(times, shape, np.zeros(people, int), total)
        return cls(times, jumps.copy(), np.arange(people), np.ones(people))

    @classmethod
    def joined(cls, parts: Sequence[tuple[Ints, StepHazards]]) -> StepHazards:
        """From blocks, each with its rows."""
        order, blocks = np.argsort(np.hstack([rows for rows, _ in parts])), [b for _, b in parts]
        starts = np.cumsum([0, *(one.shapes.shape[1] for one in blocks[:-1])])
        shape_of = np.hstack([one.shape_of + at for one, at in zip(blocks, starts, strict=True)])
        shapes, scale = (
            np.hstack([getattr(b, one) for b in blocks]) for one in ("shapes", "scale")
        )
        return cls(blocks[0].times, shapes, shape_of[order], scale[order])

    def rows(self, positions: Ints) -> StepHazards:
        """The position -1 gives NaN."""
        scale = np.append(self.scale, np.nan)[positions]
        return replace(self, shape_of=self.shape_of[positions], scale=scale)

    def until(self, horizon: float) -> StepHazards:
        points = np.searchsorted(self.times, horizon, side="right")
        return replace(self, times=self.times[:points], shapes=self.shapes[:points])

    def jumps(self, rows: Ints | slice, grid: Floats) -> Floats:
        """With axes (point of `grid`, subject), in double precision."""
        own = self.shapes[:, self.shape_of[rows]] * self.scale[rows]
        if np.array_equal(grid, self.times):
            return own
        passed = np.searchsorted(self.times, np.append(-1, grid), side="right")
        return np.diff(np.pad(np.cumsum(own, axis=0), [(1, 0), (0, 0)])[passed], axis=0)

    def to_arrays(self, name: str) -> Arrays:
        return {f"{name}/{part}": values for part, values in vars(self).items()}

    @classmethod
    def from_arrays(cls, arrays: Arrays, name: str) -> StepHazards:
        return cls(*(arrays[f"{name}/{part.name}"] for part in fields(cls)))  # type: ignore[arg-type]


def hazard_name(status: int, h: int, arm: int) -> str:
    """Of the hazard whose event is this status, on a horizon's grid."""
    return f"hazard/{status}/{h}/{arm}"
