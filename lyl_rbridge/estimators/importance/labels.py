"""What users call the regressions behind each Omega."""

from itertools import product
from typing import Any

from ...cohort import Cohort
from ...core.document.names import CATE, COVARIATES
from ...method.estimand import Estimand


def regression_labels(cohort: Cohort, estimand: Estimand) -> dict[str, list[tuple[Any, ...]]]:
    """By target, in the order in which they are fitted. A number's level is ""."""
    if not estimand.modifiers:
        return {}
    columns, of_covariates = cohort.covariates.columns, []
    for term in (term for modifier in estimand.modifiers for term in modifier.terms):
        levels = columns[term.position].levels
        level = levels[term.code] if levels and term.code is not None else ""
        of_covariates.append((columns[term.position].name, level))
    causes = [cohort.causes[one] for one in estimand.importance_causes]
    arms = [cohort.arms[1:]] if len(cohort.arms) > 2 else []
    names = [estimand.modifier_name(m.positions[0], cohort.covariates) for m in estimand.modifiers]
    return {
        COVARIATES: of_covariates,
        CATE: [*product(estimand.grid.horizons, causes, *arms, names)],
    }
