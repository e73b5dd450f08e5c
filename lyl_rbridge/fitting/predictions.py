"""Out-of-sample predictions for every row, held as compactly as their kind allows."""

from dataclasses import dataclass

import numpy as np

from ..common.arrays import Floats, Ints
from .problem import Problem

# Single precision halves the largest arrays of a run, at a cost far below any SE.
HAZARD_TYPE = np.float32


@dataclass(frozen=True)
class Prediction:
    """`values` has the axis (subject), or for a hazard's jumps the axes (arm, point, subject).

    With a `baseline`, whose axes are (arm, point, fold), they are relative risks by (arm, subject).
    """

    values: Floats
    baseline: Floats | None = None

    def of(self, problem: Problem, rows: Ints | slice) -> Floats:
        if self.baseline is None:
            return self.values[..., rows]
        jumps = self.baseline.take(problem.folds[rows], axis=-1) * self.values[:, None, rows]
        return np.minimum(jumps, 1, out=jumps)

    def in_own_arm(self, problem: Problem, rows: Ints) -> Floats:
        if self.values.ndim == 1:
            return self.values[rows]
        arm = problem.cohort.treatment[rows]
        if self.baseline is None:
            return self.values[arm, :, rows].T
        return np.minimum(self.baseline[arm, :, problem.folds[rows]].T * self.values[arm, rows], 1)


@dataclass(frozen=True)
class Blend:
    parts: list[tuple[float, Prediction]]  # with their weights

    def of(self, problem: Problem, rows: Ints | slice = slice(None)) -> Floats:
        first, *others = (
            weight * prediction.of(problem, rows) for weight, prediction in self.parts
        )
        return sum(others, first)
