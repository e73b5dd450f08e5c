"""The regressions that importance needs: of each covariate, and of the effect, on the others."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ...cohort import Cohort
from ...core.document.names import CATE, COVARIATES
from ...core.types import Floats, Ints
from ...crossfit.sample import Nuisance
from ...method.estimand import Estimand
from ...method.scores import Arrays
from ..estimator import CrossFitting


@dataclass(frozen=True)
class Regression:
    """Its nuisance has an outcome with mean 0 and SD 1, as learners' tolerances are absolute.

    A constant outcome has no nuisance.
    """

    nuisance: Nuisance | None
    centre: float
    spread: float
    of_covariate: bool = False
    positions: tuple[int, ...] = ()  # of the modifier

    def unscaled(self, predicted: Floats) -> Floats:
        return self.centre + self.spread * predicted


def regressions(fitting: CrossFitting, cate: Floats, known: Ints | slice) -> Iterator[Regression]:
    """Those of the covariates, and then of the effects. Only the rows in `known` are read."""
    estimand, cohort, covariates = fitting.estimand, fitting.cohort, fitting.cohort.covariates
    for modifier in estimand.modifiers:
        for which, term in enumerate(modifier.terms):
            column, level = covariates.columns[term.position], ""
            if column.levels and term.code is not None:
                level = f" = {column.levels[term.code]!r}"
            values = term.values(covariates)
            name = f"the regression of {column.name!r}{level} on the other covariates"
            yield _regression(fitting, name, COVARIATES, values, known, modifier.positions, which)
    for h, c, t, m in np.ndindex(_effects_shape(estimand)):
        cause, positions = estimand.importance_causes[c], estimand.modifiers[m].positions
        of_arm = f" of {cohort.arms[t + 1]!r}" if len(cohort.arms) > 2 else ""
        left_out = estimand.modifier_name(positions[0], covariates)
        name = (
            f"the regression of the effect{of_arm} on {cohort.causes[cause]!r} by "
            f"{estimand.grid.horizons[h]:.12g} on all but {left_out!r}"
        )
        yield _regression(fitting, name, CATE, cate[h, cause, t], known, positions, cause)


def importance_arrays(fitting: CrossFitting, fitted: list[Floats]) -> Arrays:
    """The parts of the predicted rows' scores, from what each of `regressions` gives for them."""
    estimand = fitting.estimand
    covariates = fitting.cohort.covariates.rows(fitting.sample.predicted_rows)
    observed = [values for one in estimand.modifiers for values in one.values(covariates)]
    residuals = [
        values - own for values, own in zip(observed, fitted[: len(observed)], strict=True)
    ]
    cate_fit = np.reshape(fitted[len(observed) :], (*_effects_shape(estimand), len(covariates)))
    return {"covariate_residual": np.array(residuals), "cate_fit": cate_fit}


def fitted_regressions(cohort: Cohort, estimand: Estimand, arrays: Arrays) -> dict[str, Floats]:
    """The reverse of `importance_arrays`: by target, with axes (regression, subject)."""
    if not estimand.modifiers:
        return {}
    observed = [values for one in estimand.modifiers for values in one.values(cohort.covariates)]
    of_effects = arrays["cate_fit"].reshape(-1, len(cohort))
    return {COVARIATES: np.array(observed) - arrays["covariate_residual"], CATE: of_effects}


def _effects_shape(estimand: Estimand) -> tuple[int, ...]:
    horizons, causes = len(estimand.grid.horizons), len(estimand.importance_causes)
    return horizons, causes, estimand.arms - 1, len(estimand.modifiers)


def _regression(
    fitting: CrossFitting,
    name: str,
    target: str,
    outcome: Floats,
    known: Ints | slice,
    positions: tuple[int, ...],
    which: int,  # tells its seed from those of others on the same covariates
) -> Regression:
    read = outcome[known]
    read = _winsorised(read) if fitting.estimator.algorithm.winsorises else read
    centre, spread = float(read.mean()), float(read.std())
    if spread <= 1e-12 * abs(centre):
        return Regression(None, centre, spread)
    values = np.zeros(len(outcome))
    # Rounding keeps a change of unit, which moves the last bits, from growing another forest.
    values[known] = np.round((read - centre) / spread * 2**24) / 2**24
    nuisance = fitting.nuisance(
        name,
        target,
        values,
        (target, positions[0], which),
        lambda fold: (target, fold, positions[0], which),
        # What is adjusted for only to make subgroups must not change what an Omega means.
        left_out=positions + fitting.cohort.only_for_subgroups,
    )
    return Regression(nuisance, centre, spread, target == COVARIATES, positions)


def _winsorised(outcome: Floats) -> Floats:
    """The outcome from which a regression learns, so that one wild value cannot steer it.

    The limits lie the width of the middle 98% beyond it. Residuals are still of the true values.
    """
    ordered, tail = np.sort(outcome), max(len(outcome) // 100, 1)
    low, high = ordered[tail], ordered[-1 - tail]
    return np.clip(outcome, 2 * low - high, 2 * high - low) if high > low else outcome
