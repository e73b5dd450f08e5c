"""One candidate's predictions for every row, held as compactly as their kind allows."""

from dataclasses import dataclass

import numpy as np

from ..common.arrays import Floats, Ints
from .sample import Nuisance, Sample

# Single precision halves the largest arrays of a run, at a cost far below any SE.
HAZARD_TYPE = np.float32


@dataclass(frozen=True)
class Prediction:
    """`values` has the axis (row), or for a hazard's jumps the axes (level, point, row).

    With a `baseline`, whose axes are (level, point, fold), they are relative risks by (level, row).
    """

    values: Floats
    baseline: Floats | None = None

    def of(self, sample: Sample, rows: Ints | slice) -> Floats:
        if self.baseline is None:
            return self.values[..., rows]
        jumps = self.baseline.take(sample.folds[rows], axis=-1) * self.values[:, None, rows]
        return np.minimum(jumps, 1, out=jumps)

    def in_own_stratum(self, sample: Sample, rows: Ints) -> Floats:
        if self.values.ndim == 1:
            return self.values[rows]
        own = sample.strata.codes[rows]
        if self.baseline is None:
            return self.values[own, :, rows].T
        return np.minimum(self.baseline[own, :, sample.folds[rows]].T * self.values[own, rows], 1)


def room_for(sample: Sample, nuisance: Nuisance, rows: int) -> Floats:
    """An array for the `values` of so many rows."""
    if nuisance.times is None:
        return np.empty(rows)
    return np.empty((sample.strata.count, len(nuisance.times), rows), HAZARD_TYPE)
