"""Which covariates have an identified importance."""

import numpy as np
import pandas as pd

from ...features import Features
from ...inputs.cohort import Cohort
from ...scores.estimand import FEWEST_PER_LEVEL_AND_ARM, Modifier

SMALLEST_UNEXPLAINED_SHARE = 1e-6
FEWEST_COMPLETE_ROWS = 30


def screen(cohort: Cohort) -> tuple[tuple[Modifier, ...], dict[int, str]]:
    """The identified covariates, and by position the reason why each other one is not.

    This does not lean on the learners: a forest never finds that a copy is an exact copy. Nor does
    it count imputed values, which are no evidence and never exact copies.
    """
    covariates = cohort.covariates
    complete = ~np.isnan(covariates.values).any(axis=1)
    if complete.sum() < FEWEST_COMPLETE_ROWS:
        determined = _determined_by_others(covariates.roughly_filled())
    else:
        determined = _determined_by_others(covariates.rows(complete))
    modifiers, reasons = [], {}
    for position, column in enumerate(covariates.columns):
        seen = ~np.isnan(covariates.values[:, position])
        values, arms = covariates.values[seen, position], cohort.treatment[seen]
        distinct = np.arange(len(column.levels)) if column.levels else np.unique(values)
        codes = np.searchsorted(distinct, values)
        smallest_arm = np.min(
            [
                np.bincount(codes[arms == arm], minlength=len(distinct))
                for arm in range(len(cohort.arms))
            ],
            axis=0,
        )
        supported = [int(code) for code in np.flatnonzero(smallest_arm >= FEWEST_PER_LEVEL_AND_ARM)]
        if len(distinct) == 1:
            reasons[position] = "it is constant"
        elif position in determined:
            reasons[position] = "the other covariates determine it (chi is 0)"
        elif (column.levels or len(distinct) == 2) and len(supported) < 2:
            reasons[position] = (
                f"fewer than two of its values have {FEWEST_PER_LEVEL_AND_ARM} subjects in each arm"
            )
        elif column.levels is None:
            if len(codes) - np.bincount(codes).max() < 2 * FEWEST_PER_LEVEL_AND_ARM:
                reasons[position] = "it is all but constant"
            else:
                modifiers.append(Modifier(position))
        else:
            others = tuple(code for code in range(len(distinct)) if code != supported[0])
            sparse = tuple(code for code in others if code not in supported)
            modifiers.append(Modifier(position, others, supported[0], sparse))
    return tuple(modifiers), reasons


def _determined_by_others(covariates: Features) -> set[int]:
    """Linear combinations of others, monotone transforms of one, and groupings of one."""
    blocks = [covariates.expand(position) for position in range(len(covariates.columns))]
    owner = np.repeat(np.arange(len(blocks)), [block.shape[1] for block in blocks])
    matrix = np.hstack(blocks)
    varying = (matrix != matrix[0]).any(axis=0)
    determined: set[int] = set()
    if varying.sum() < 2:
        return determined
    for view in (matrix[:, varying], pd.DataFrame(matrix[:, varying]).rank().to_numpy()):
        correlation = np.corrcoef(view, rowvar=False)
        identity = np.eye(view.shape[1])
        if view.shape[1] < len(view) / 2:
            unexplained = 1 / np.diag(np.linalg.inv(correlation + 1e-11 * identity))
        else:
            # In wide data any column is a combination of the others, so only pairs can tell.
            unexplained = 1 - np.max((correlation - identity) ** 2, axis=0)
        determined.update(owner[varying][unexplained < SMALLEST_UNEXPLAINED_SHARE].tolist())
    return determined | _groupings(covariates)


def _groupings(covariates: Features) -> set[int]:
    """Covariates such as an age group beside age: each value is one stretch of another column."""
    values = covariates.values
    counts = np.array([len(np.unique(column)) for column in values.T])
    few = np.flatnonzero((counts > 1) & (counts <= min(20, len(values) // 10)))
    found: set[int] = set()
    for other in np.flatnonzero((counts > 2) & (len(few) > 0)):
        order = np.argsort(values[:, other])
        changes = np.diff(values[np.ix_(order, few)], axis=0) != 0
        within_ties = changes[np.diff(values[order, other]) == 0].any(axis=0)
        grouping = ~within_ties & (changes.sum(axis=0) == counts[few] - 1) & (few != other)
        found.update(few[grouping].tolist())
    return found
