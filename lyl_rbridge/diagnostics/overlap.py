"""Looking in the data themselves for subjects who never get one arm.

A smooth propensity model can hide them, so this does not depend on the learners.
"""

import numpy as np

from ..arrays import Floats, Ints
from ..inputs.cohort import Cohort
from ..notes import note

# A stretch without one arm is reported when it is this large and this unlikely by chance.
SMALLEST_SHARE = 0.02
CHANCE = 1e-5


def note_missing_overlap(cohort: Cohort) -> None:
    for column, values in zip(cohort.covariates.columns, cohort.covariates.values.T):
        distinct, codes = np.unique(values, return_inverse=True)
        for arm in range(len(cohort.arms)):
            in_arm = np.bincount(codes[cohort.treatment == arm], minlength=len(distinct))
            if column.levels or len(distinct) == 2:
                levels = column.levels or [f"{value:g}" for value in distinct]
                if lacking := [level for level, count in zip(levels, in_arm) if count == 0]:
                    note(
                        "level_without_arm",
                        column.name,
                        arm=cohort.arms[arm],
                        levels=lacking,
                        count=np.sum(in_arm[codes] == 0),
                        subjects=len(cohort),
                    )
            else:
                _note_longest_stretch(
                    cohort, column.name, arm, distinct, np.bincount(codes), in_arm
                )


def _note_longest_stretch(
    cohort: Cohort, name: str, arm: int, distinct: Floats, counts: Ints, in_arm: Ints
) -> None:
    stretch = np.cumsum(in_arm > 0)
    sizes = np.bincount(stretch, counts * (in_arm == 0))
    size, share = int(sizes.max()), in_arm.sum() / len(cohort)
    # Members of a cluster often share their arm, and then count as one.
    independent = (
        size if cohort.clusters is None else size * (cohort.clusters.max() + 1) / len(cohort)
    )
    if size < SMALLEST_SHARE * len(cohort) or len(distinct) * (1 - share) ** independent > CHANCE:
        return
    low, high = distinct[(stretch == sizes.argmax()) & (in_arm == 0)][[0, -1]]
    note(
        "stretch_without_arm",
        name,
        arm=cohort.arms[arm],
        low=low,
        high=high,
        count=size,
        share=size / len(cohort),
    )
