"""Whether imputed values keep the relations to the arm and the outcome that observed ones have.

If values are missing at random, a covariate's regression on the arm, the outcome and the complete
covariates is the same whether it was observed or not. So that regression is fitted to the observed
rows, and each of its parts is looked for in the imputed ones.
"""

import numpy as np

from ...cohort import Cohort
from ...core.notes import note
from ...core.types import Bools, Floats
from . import chain

# The share of a relation whose loss, or gain, is worth a warning.
LARGEST_CHANGE = 0.25
# In standard errors: for the mean of the imputations, and for the worst of them.
EVIDENCE_OF_ALL, EVIDENCE_OF_ONE = 3.5, 5
MOST_ROWS = 20_000  # of the observed, and of the imputed
FEWEST_IMPUTED = 20
FEWEST_ROWS_PER_TERM = 5


def note_lost_relations(cohort: Cohort) -> None:
    relations = chain.arm_and_outcome(cohort)
    variables = chain.covariates(cohort)
    complete = [one for one in variables if one.seen.all() and not one.has_many_levels]
    complete += [one for one in chain.sampling_and_subgroups(cohort) if not one.has_many_levels]
    given = np.column_stack([np.ones(len(cohort)), chain.matrix(complete, len(cohort))])
    for position, variable in enumerate(variables):
        if np.count_nonzero(~variable.seen) < FEWEST_IMPUTED:
            continue
        rows = _sample(variable.seen)
        targets = _targets(cohort, position, variable)[:, rows]
        lost = []
        for name, own in relations.items():
            rest = np.hstack([given, *(one for one in relations.values() if one is not own)])
            if _is_lost(targets, own[rows], rest[rows], variable.seen[rows]):
                lost.append(name)
        if lost:
            note("imputation_lost_relation", cohort.covariates.names[position], relations=lost)


def _sample(seen: Bools) -> Bools:
    shares = MOST_ROWS / np.where(seen, seen.sum(), (~seen).sum())
    return np.random.default_rng(0).random(len(seen)) < shares


def _targets(cohort: Cohort, position: int, variable: chain.Variable) -> Floats:
    """By imputation, row and column: a number, or indicators of a factor's commonest levels."""
    filled = np.array([one.covariates.values[:, position] for one in cohort.imputed])
    observed = cohort.covariates.values[variable.seen, position]
    if variable.levels:
        levels, counts = np.unique(observed, return_counts=True)
        return 1.0 * (filled[..., None] == levels[np.argsort(-counts)[: chain.MOST_FIXED_LEVELS]])
    order = np.argsort(observed)
    return np.interp(filled, observed[order], variable.values[variable.seen][order])[..., None]


def _is_lost(targets: Floats, own: Floats, rest: Floats, seen: Bools) -> bool:
    """`own` are the terms of one relation, and `rest` all the other terms."""
    rest = _orthonormal(rest, seen)
    own = _orthonormal(own - rest @ (rest[seen].T @ own[seen]), seen)
    design = np.hstack([own, rest])
    if not own.size or seen.sum() < FEWEST_ROWS_PER_TERM * design.shape[1]:
        return False
    for target in np.moveaxis(targets, -1, 0):
        coefficients = design[seen].T @ target[0, seen]
        residuals = target - design @ coefficients
        part = own[~seen] @ coefficients[: own.shape[1]]
        size = part @ part
        if size < 1e-9:
            continue
        # What chance alone put into the fitted relation is not there to be lost.
        chance = np.sum(own[seen].T ** 2 @ residuals[0, seen] ** 2)
        chance /= np.sum(coefficients[: own.shape[1]] ** 2)
        leverage = design[seen] @ (design[~seen].T @ part)
        of_model = np.sum((leverage * residuals[0, seen]) ** 2)
        imputed = np.vstack([residuals[:, ~seen].mean(axis=0), residuals[:, ~seen]])
        gain = imputed @ part / size
        se = np.sqrt(of_model + imputed**2 @ part**2) / size
        evidence = np.r_[EVIDENCE_OF_ALL, np.full(len(target), EVIDENCE_OF_ONE)]
        if np.any(np.maximum(gain, -gain - chance) > np.maximum(LARGEST_CHANGE, evidence * se)):
            return True
    return False


def _orthonormal(columns: Floats, seen: Bools) -> Floats:
    """Combinations of the columns that are orthonormal in the observed rows."""
    _, lengths, axes = np.linalg.svd(columns[seen], full_matrices=False)
    kept = lengths > 1e-3 * np.sqrt(seen.sum())  # the columns were standardised
    return columns @ (axes[kept].T / lengths[kept])
