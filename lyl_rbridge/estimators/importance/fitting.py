"""Fitting the regressions for importance on all rows, one by one or from one ridge regression.

Omega is biased by what a covariate's regression misses. So wherever it may miss something, that
covariate keeps its own super learners, with their trees.
"""

from dataclasses import dataclass, field, replace

import numpy as np
from scipy import special

from ...core import tuning
from ...core.document import LearnerRow
from ...core.document.names import SHARED_RIDGE
from ...core.notes import Note
from ...core.types import Bools, Floats, Ints
from ...crossfit.sample import Sample
from ...crossfit.super_learner import cross_fit
from ...crossfit.workers.tasks import Output, Task, Work, notes_of, side_by_side
from ...learners.composite import Stack, has_trees
from ...learners.winsorised import WinsorisedDesign
from ...r import session
from ..presets import Shortcut
from .regressions import Regression

UNUSED = -1


@dataclass(frozen=True)
class Predicted:
    values: Floats
    notes: list[Note] = field(default_factory=list)
    table: list[LearnerRow] = field(default_factory=list)


def regress_all(
    sample: Sample, needed: list[Regression], shortcut: Shortcut | None
) -> Work[list[Predicted]]:
    simple = (yield from _together(sample, needed)) if shortcut else {}
    found = simple if shortcut == "ridge" else {}
    others = [k for k in range(len(needed)) if k not in found]
    works = [
        _apart(sample, _without_trees(needed[k]) if k in simple else needed[k]) for k in others
    ]
    found |= dict(zip(others, (yield from side_by_side(works)), strict=True))
    return [found[k] for k in range(len(needed))]


def _together(sample: Sample, needed: list[Regression]) -> Work[dict[int, Predicted]]:
    """By their position, those in which a ridge regression seems to miss nothing."""
    models = {k: one.nuisance for k, one in enumerate(needed) if one.nuisance}
    if not models:
        return {}
    outcomes = np.array([one.outcome for one in models.values()])
    # A group of covariates goes by its first member.
    left_out = np.array([needed[k].positions[0] for k in models])
    goes_by = np.arange(len(sample.features.columns))
    for k, model in models.items():
        goes_by[list(model.left_out)] = UNUSED
        goes_by[list(needed[k].positions)] = needed[k].positions[0]
    tested = np.array([needed[k].of_covariate for k in models])
    (output,) = yield [
        Task("the shared regressions", regress_together, (outcomes, left_out, goes_by, tested))
    ]
    found, arrays = {}, output.arrays
    is_enough = ~np.isin(left_out, left_out[arrays["misses"]])
    for at, (k, model) in enumerate(models.items()):
        if is_enough[at]:
            loss = float(arrays["loss"][at])
            row = LearnerRow(
                nuisance=model.name,
                learner=SHARED_RIDGE,
                loss=loss,
                weight=1.0,
                node_size=None,
                remark=None,
                target=model.target,
            )
            found[k] = Predicted(
                needed[k].unscaled(arrays["values"][at]), notes_of([output]), [row]
            )
    return found


def _without_trees(regression: Regression) -> Regression:
    nuisance = regression.nuisance
    assert nuisance is not None and isinstance(nuisance.specification, Stack)
    stack = Stack([one for one in nuisance.specification.candidates if not has_trees(one)])
    return replace(regression, nuisance=replace(nuisance, specification=stack))


def _apart(sample: Sample, regression: Regression) -> Work[Predicted]:
    if regression.nuisance is None:
        return Predicted(np.full(len(sample), regression.centre)[sample.predicted_rows])
    fit = yield from cross_fit(sample, regression.nuisance)
    return Predicted(regression.unscaled(fit.held_out()), fit.notes, fit.table)


def regress_together(
    sample: Sample, outcomes: Floats, left_out: Ints, goes_by: Ints, tested: Bools
) -> Output:
    """`outcomes` have the axes (regression, row). Those `tested` are covariates.

    A regression does without each covariate whose `goes_by` is its `left_out`, or `UNUSED`.
    """
    features = sample.features
    design = WinsorisedDesign.learn(features, "main")
    x, source = design.by_column(features), goes_by[design.sources(features)]
    if np.any(source == UNUSED):
        x, source = x[:, source != UNUSED], source[source != UNUSED]
    weights = features.weights_or_ones / features.weights_or_ones.mean()
    data = dict(x=x, y=outcomes.T, weights=weights, folds=sample.folds)
    found = session.call("leaving_out", "held_out", **data, source=source, left_out=left_out)
    fitted, misses = np.array(found).reshape(outcomes.T.shape).T, np.zeros(len(outcomes), bool)
    terms = _FurtherTerms(x)
    for k in np.flatnonzero(tested):
        fitted[k] = _through_a_link(fitted[k], outcomes[k], weights)
        misses[k] = terms.are_needed(outcomes[k], fitted[k], usable=source != left_out[k])
    loss = (outcomes - fitted) ** 2 @ weights / len(weights)
    misses |= tested & (loss < tuning.LEAST_UNEXPLAINED)
    return Output({"values": fitted, "loss": loss, "misses": misses})


def _through_a_link(linear: Floats, outcome: Floats, weights: Floats) -> Floats:
    """A cubic in the prediction, if it is needed, as for a diagnosis or a skewed value."""
    z = (linear - linear.mean()) / (linear.std() or 1)
    powers, root = np.vander(np.clip(z, *np.quantile(z, [0.005, 0.995])), 4), np.sqrt(weights)
    basis = np.linalg.qr(powers[:, ::-1] * root[:, None])[0]
    scores = basis[:, 2:] * ((outcome - linear) * root)[:, None]
    if not _is_beyond_chance(scores.sum(axis=0), np.sum(scores**2, axis=0)):
        return linear
    correction = basis @ (basis.T @ ((outcome - linear) * root)) / root
    return np.clip(linear + correction, outcome.min(), outcome.max())


class _FurtherTerms:
    """Each column's square, cube and sign, and its products with the best predictors."""

    def __init__(self, x: Floats) -> None:
        self._x, self._squares = x, x * x
        curves = np.array([self._squares, self._squares * x, np.sign(x)])
        curves -= curves.mean(axis=1, keepdims=True)
        curves -= x * np.sum(curves * x, axis=1, keepdims=True) / self._squares.sum(axis=0)
        self._curves, self._curves_squared = curves, curves * curves

    def are_needed(self, outcome: Floats, fitted: Floats, usable: Bools) -> bool:
        """By score tests among the `usable` columns. Sampling weights would only cost power."""
        residual, columns = outcome - fitted - np.mean(outcome - fitted), np.flatnonzero(usable)
        best = columns[np.argsort(-np.abs(fitted @ self._x)[columns])[: tuning.BEST_PREDICTORS]]
        scores = np.vstack([self._x[:, best].T * residual @ self._x, residual @ self._curves])
        variances = self._variances(best, residual**2)
        if len(np.unique(outcome)) == 2:
            # A rare diagnosis that no one in a small group has leaves their residuals all alike.
            spread = np.maximum((fitted - outcome.min()) * (outcome.max() - fitted), 0)
            variances = np.maximum(variances, self._variances(best, spread))
        return _is_beyond_chance(scores[:, usable].ravel(), variances[:, usable].ravel())

    def _variances(self, best: Ints, spread: Floats) -> Floats:
        of_products = self._squares[:, best].T * spread @ self._squares
        return np.vstack([of_products, spread @ self._curves_squared])


def _is_beyond_chance(scores: Floats, variances: Floats) -> bool:
    limit = special.ndtri(tuning.SHARING_LEVEL / 2 / max(len(scores), 1)) ** 2
    return bool(np.any(scores**2 > limit * variances + 1e-9))
