"""The regressions that importance needs: of each covariate, and of the effect, on the others."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ...core.document.names import CATE, COVARIATES, OF_THE_EFFECT, REGRESSION
from ...core.types import Floats, Ints
from ...crossfit import Nuisance
from ...method.estimand import Estimand
from ...method.scores import Arrays
from ..cross_fitting import Problem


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


def regressions(problem: Problem, cate: Floats, known: Ints | slice) -> Iterator[Regression]:
    """Those of the covariates, and then of the effects. Only the rows in `known` are read."""
    estimand, cohort = problem.estimand, problem.estimand.cohort
    for modifier in estimand.modifiers:
        for which, term in enumerate(modifier.terms):
            column, values = (
                cohort.covariates.columns[term.position],
                term.values(cohort.covariates),
            )
            level = (
                f" = {column.levels[term.code]!r}"
                if column.levels and term.code is not None
                else ""
            )
            name = f"{REGRESSION}{column.name!r}{level} on the other covariates"
            yield _regression(problem, name, COVARIATES, values, known, modifier.positions, which)
    for h, c, t, m in np.ndindex(_effects_shape(estimand)):
        cause, positions = estimand.importance_causes[c], estimand.modifiers[m].positions
        of_arm = f" of {cohort.arms[t + 1]!r}" if len(cohort.arms) > 2 else ""
        name = (
            f"{OF_THE_EFFECT}{of_arm} on {cohort.causes[cause]!r} by "
            f"{estimand.grid.horizons[h]:.12g} on all but {estimand.modifier_name(positions[0])!r}"
        )
        yield _regression(problem, name, CATE, cate[h, cause, t], known, positions, cause)


def importance_arrays(estimand: Estimand, rows: Ints | slice, fitted: list[Floats]) -> Arrays:
    """The scores of these rows, from what each of `regressions` predicts for them."""
    covariates = estimand.cohort.covariates.rows(rows)
    observed = [values for one in estimand.modifiers for values in one.values(covariates)]
    residuals = [values - own for values, own in zip(observed, fitted)]
    cate_fit = np.reshape(fitted[len(observed) :], (*_effects_shape(estimand), len(covariates)))
    return {"covariate_residual": np.array(residuals), "cate_fit": cate_fit}


def _effects_shape(estimand: Estimand) -> tuple[int, ...]:
    axes = (estimand.grid.horizons, estimand.importance_causes, estimand.cohort.treated_arms)
    return (*map(len, axes), len(estimand.modifiers))


def _regression(
    problem: Problem,
    name: str,
    target: str,
    outcome: Floats,
    known: Ints | slice,
    positions: tuple[int, ...],
    which: int,  # tells its seed from those of others on the same covariates
) -> Regression:
    read = _winsorised(outcome[known]) if problem.algorithm.winsorises else outcome[known]
    centre, spread = float(read.mean()), float(read.std())
    if spread <= 1e-12 * abs(centre):
        return Regression(None, centre, spread)
    values = np.zeros(len(outcome))
    # Rounding keeps a change of unit, which moves the last bits, from growing another forest.
    values[known] = np.round((read - centre) / spread * 2**24) / 2**24
    folds = problem.sample.fold_numbers
    nuisance = Nuisance(
        name,
        problem.plan.learners[target],
        "mean",
        values,
        among=np.ones(len(outcome), bool),
        seed=problem.seed_for(target, positions[0], which),
        fold_seeds=[problem.seed_for(target, fold, positions[0], which) for fold in folds],
        pools_folds=problem.algorithm.pools_folds,
        # What is adjusted for only to make subgroups must not change what an Omega means.
        left_out=positions + problem.estimand.cohort.only_for_subgroups,
    )
    return Regression(nuisance, centre, spread, target == COVARIATES, positions)


def _winsorised(outcome: Floats) -> Floats:
    """The outcome from which a regression learns, so that one wild value cannot steer it.

    The limits lie the width of the middle 98% beyond it. Residuals are still of the true values.
    """
    ordered, tail = np.sort(outcome), max(len(outcome) // 100, 1)
    low, high = ordered[tail], ordered[-1 - tail]
    return np.clip(outcome, 2 * low - high, 2 * high - low) if high > low else outcome
