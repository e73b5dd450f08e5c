"""The tasks that fit the regressions for importance on all rows."""

from dataclasses import dataclass, field, replace

import numpy as np

from ...core.document import LearnerRow
from ...core.document.names import SHARED_RIDGE
from ...core.notes import Note
from ...core.types import Floats
from ...crossfit.sample import Sample
from ...crossfit.super_learner import cross_fit
from ...crossfit.workers.tasks import Task, Work, notes_of, side_by_side
from ...learners.composite import Stack, has_trees
from ..presets import Shortcut
from .regressions import Regression
from .sharing import UNUSED, regress_together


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
