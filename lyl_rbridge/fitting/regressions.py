"""The regressions that importance needs."""

from collections.abc import Iterator

import numpy as np

from ..common.arrays import Floats
from .nuisances import Regression
from .plan import CATE, COVARIATES
from .problem import Problem


def of_covariates(problem: Problem) -> Iterator[tuple[Regression, Floats]]:
    """Each with its outcome, in the order of `Scores.covariate_residual`."""
    covariates = problem.cohort.covariates
    for modifier in problem.modifiers:
        column = covariates.columns[modifier.position]
        for which, values in enumerate(modifier.values(covariates)):
            code = modifier.contrasts[which]
            level = f" = {column.levels[code]!r}" if column.levels and code is not None else ""
            name = f"the regression of {column.name!r}{level} on the other covariates"
            yield Regression(name, COVARIATES, modifier.position, which), values


def of_effects(
    problem: Problem, cate: Floats
) -> Iterator[tuple[Regression, Floats, tuple[int, ...]]]:
    """Each with its outcome, and its place in `Scores.cate_fit`."""
    cohort, horizons = problem.cohort, problem.grid.horizons
    shape = (len(horizons), len(problem.importance_causes), len(cohort.treated_arms))
    for h, c, t, m in np.ndindex(*shape, len(problem.modifiers)):
        cause, position = problem.importance_causes[c], problem.modifiers[m].position
        of_arm = f" of {cohort.arms[t + 1]!r}" if len(cohort.arms) > 2 else ""
        name = (
            f"the regression of the effect{of_arm} on {cohort.causes[cause]!r} by "
            f"{horizons[h]:.12g} on all but {cohort.covariates.names[position]!r}"
        )
        yield Regression(name, CATE, position, cause), cate[h, cause, t], (h, c, t, m)
