"""Looking in the data themselves for subjects who never get one arm.

A smooth propensity model can hide them, so this does not depend on the learners.
"""

import numpy as np

from ..common.arrays import Bools, Ints
from ..inputs.cohort import Cohort
from ..maths.populations import CONTROLS, OVERLAP, TREATED
from ..notes import note

# A stretch without one arm is reported when it is this large and this unlikely by chance.
SMALLEST_SHARE = 0.02
CHANCE = 1e-5


def note_missing_overlap(cohort: Cohort, population: str, has_importance: bool) -> None:
    """Where none of the population is, only importance suffers, since it is about everyone."""
    is_member = np.full(len(cohort), population != OVERLAP)
    if population in (TREATED, CONTROLS):
        is_member = (cohort.treatment > 0) == (population == TREATED)
    for column, values in zip(cohort.covariates.columns, cohort.covariates.values.T):
        seen = ~np.isnan(values)  # imputed values would paper over a gap
        distinct, codes = np.unique(values[seen], return_inverse=True)
        for arm, name in enumerate(cohort.arms):
            in_arm = np.bincount(codes[cohort.treatment[seen] == arm], minlength=len(distinct))
            facts: dict[str, object] = {"arm": name, "subjects": len(codes)}
            if column.levels or len(distinct) == 2:
                kind, lacking = "level_without_arm", in_arm == 0
                facts["levels"] = [
                    column.levels[int(value)] if column.levels else f"{value:g}"
                    for value in distinct[lacking]
                ]
            else:
                kind, lacking = "stretch_without_arm", _longest_stretch(cohort, codes, in_arm)
                facts["ends"] = distinct[lacking][[0, -1]] if lacking.any() else None
            in_population = is_member[seen][lacking[codes]].any()
            if lacking.any() and (in_population or has_importance):
                count = lacking[codes].sum()
                note(kind, column.name, **facts, count=count, only_importance=not in_population)


def _longest_stretch(cohort: Cohort, codes: Ints, in_arm: Ints) -> Bools:
    """Which of the distinct values it holds, or none if chance explains it."""
    stretch = np.cumsum(in_arm > 0)
    sizes = np.bincount(stretch, np.bincount(codes) * (in_arm == 0))
    size, share = int(sizes.max()), in_arm.sum() / len(codes)
    # Members of a cluster often share their arm, and then count as one.
    independent = (
        size if cohort.clusters is None else size * (cohort.clusters.max() + 1) / len(cohort)
    )
    if size < SMALLEST_SHARE * len(codes) or len(in_arm) * (1 - share) ** independent > CHANCE:
        return np.zeros(len(in_arm), bool)
    return (stretch == sizes.argmax()) & (in_arm == 0)
