"""The tasks that fit the regressions for importance on all rows."""

from dataclasses import dataclass, field

import numpy as np

from ...common.arrays import Floats
from ...crossfit import Sample, cross_fit
from ...document import LearnerRow
from ...document.nuisances import SHARED_RIDGE
from ...notes import Note
from ...workers.rounds import Step, Work, side_by_side
from ...workers.tasks import notes_of
from .regressions import Regression
from .sharing import regress_together


@dataclass(frozen=True)
class Predicted:
    values: Floats
    notes: list[Note] = field(default_factory=list)
    table: list[LearnerRow] = field(default_factory=list)


def regress_all(sample: Sample, needed: list[Regression], shares: bool) -> Work[list[Predicted]]:
    found = (yield from _together(sample, needed)) if shares else {}
    others = [k for k in range(len(needed)) if k not in found]
    apart = yield from side_by_side([_apart(sample, needed[k]) for k in others])
    found |= dict(zip(others, apart))
    return [found[k] for k in range(len(needed))]


def _together(sample: Sample, needed: list[Regression]) -> Work[dict[int, Predicted]]:
    """By their position, those for which that is enough."""
    models = {k: one.nuisance for k, one in enumerate(needed) if one.nuisance}
    if not models:
        return {}
    outcomes = np.array([one.outcome for one in models.values()])
    left_out = np.array([one.left_out for one in models.values()])
    tested = np.array([needed[k].of_covariate for k in models])
    (output,) = yield [
        Step("the shared regressions", regress_together, (outcomes, left_out, tested))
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
            )
            found[k] = Predicted(
                needed[k].unscaled(arrays["values"][at]), notes_of([output]), [row]
            )
    return found


def _apart(sample: Sample, regression: Regression) -> Work[Predicted]:
    if regression.nuisance is None:
        return Predicted(np.full(len(sample), regression.centre))
    fit = yield from cross_fit(sample, regression.nuisance)
    return Predicted(regression.unscaled(fit.held_out()), fit.notes, fit.table)
