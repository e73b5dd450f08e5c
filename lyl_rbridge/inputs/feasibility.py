"""Refusing, before any fitting, a cohort that cannot answer the question."""

import numpy as np

from ..errors import InputError
from .cohort import Cohort


def check_follow_up(cohort: Cohort, horizon: float) -> None:
    for arm, name in enumerate(cohort.arms):
        times = cohort.time[cohort.treatment == arm]
        if len(times) < 2:
            raise InputError(f"The arm {name!r} has one subject. More are needed.")
    longest = [cohort.time[cohort.treatment == arm].max() for arm in (0, 1)]
    if horizon > min(longest):
        name = cohort.arms[int(np.argmin(longest))]
        raise InputError(
            f"The horizon {horizon:g} is past the longest follow-up in the arm {name!r}, "
            f"{min(longest):g}. Choose a horizon no later than that, in the unit of the times."
        )


def check_folds(cohort: Cohort, count: int) -> None:
    """Every training set must hold both arms. `count` is the number of folds to be drawn."""
    for arm, name in enumerate(cohort.arms):
        own = cohort.treatment == arm
        units, word = int(own.sum()), "rows"
        if cohort.clusters is not None:
            units, word = len(np.unique(cohort.clusters[own])), "clusters"
            if units < 2:
                raise InputError(f"The arm {name!r} lies in one cluster, so it has no variance.")
        if cohort.folds is None and units < count:
            raise InputError(
                f"The arm {name!r} has {units} {word}, too few for {count} folds. "
                "Use fewer --folds."
            )
        if len(cohort.fold_labels) > 1 and len(np.unique(np.asarray(cohort.folds)[own])) == 1:
            raise InputError(f"The arm {name!r} lies in one fold. Spread it over several.")
    if cohort.folds is not None and cohort.clusters is not None:
        pairs = np.unique(np.column_stack([cohort.clusters, cohort.folds]), axis=0)
        if split := int((np.bincount(pairs[:, 0]) > 1).sum()):
            raise InputError(
                f"{split} clusters lie in more than one of your folds. Keep each within one fold, "
                "or leave out --fold-column."
            )
