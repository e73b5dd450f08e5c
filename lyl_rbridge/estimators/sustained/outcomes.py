"""The outcome models of each period: the causes' hazards, and the cost still to come."""

from dataclasses import dataclass

import numpy as np

from ...cohort import Cohort
from ...core import tuning
from ...core.types import Floats, Ints
from ...crossfit.sample import Sample
from ...features import Column, Features
from ...learners.winsorised import WinsorisedDesign
from ...method.estimand import Estimand
from ...method.extensions.sustained import Spans
from ...r import session
from .rows import periods_of


@dataclass(frozen=True)
class OutcomeModels:
    """Each predicts for some `rows` of the sample, of which the first are the arm's own."""

    cohort: Cohort
    estimand: Estimand
    sample: Sample
    relative_risks: Floats  # with axes (cause, arm, row)

    def jumps(self, arm: int, spans: Spans, rows: Ints) -> Floats:
        """With axes (cause, step, row). The baselines are Breslow's, from the other folds."""
        periods, folds = periods_of(self.cohort), self.sample.folds
        entered, exited = spans.passed()
        # Whoever fails in a step was at risk until its end.
        at_risk = np.where(spans.has_event, np.ceil(exited), exited) - entered
        last_step = np.maximum(np.sum(exited > 0, axis=0) - 1, 0)
        ends_in = np.arange(len(at_risk))[:, None] == last_step
        in_training = (folds[spans.rows, None] != self.sample.fold_numbers) | (folds.max() == 0)
        weights = in_training * self.cohort.weights[periods.person[spans.rows], None]
        jumps = []
        for status, risks in enumerate(self.relative_risks[:, arm], start=1):
            events = (ends_in & (periods.ending[spans.rows] == status)) @ weights
            exposure = (at_risk * risks[spans.rows]) @ weights
            baselines = events / np.where(exposure > 0, exposure, 1)
            jumps.append(baselines[:, folds[rows]] * risks[rows])
        return np.minimum(jumps, 1)

    def still_to_come(
        self, arm: int, rows: Ints, known: Ints, outcomes: Floats, weights: Floats
    ) -> Floats:
        """m, with axes (cost, cause, row), from the next period's R_0 for the `known` positions.

        It is additive in the history and the causes' log relative risks. One design serves every
        cost, with the penalty that suits time lost by the last horizon.
        """
        features, causes = self.sample.features.rows(rows), len(self.relative_risks)
        for cause, risks in enumerate(self.relative_risks[:, arm, rows]):
            features = features.with_column(Column(f"risk {cause}"), np.round(np.log(risks), 6))
        y, row_weights = np.zeros((*outcomes.shape[:2], len(rows))), np.zeros(len(rows))
        y[..., known], row_weights[known] = outcomes, weights / weights.mean()
        predicted = session.call(
            "ridge",
            "held_out",
            x=_design(features),
            y=y.reshape(-1, len(rows)).T,
            weights=row_weights,
            folds=self.sample.folds[rows],
            leading=(len(self.estimand.grid.horizons) - 1) * causes + np.arange(causes),
        )
        # A mean lies within its outcomes' range. An extrapolation would grow with each period back.
        least, most = outcomes.min(axis=-1, keepdims=True), outcomes.max(axis=-1, keepdims=True)
        return np.clip(np.reshape(np.transpose(predicted), y.shape), least, most)


def _design(features: Features) -> Floats:
    varies = np.flatnonzero(np.ptp(features.values, axis=0) > 0)
    if not len(varies):
        return np.empty((len(features), 0))
    varying = Features(features.values[:, varies], tuple(features.columns[at] for at in varies))
    designs = [WinsorisedDesign.learn(varying, terms) for terms in ("additive", "main")]
    widest = designs[1].width + tuning.MOST_EXTRA_COEFFICIENTS
    return next(one for one in designs if one.width <= widest).matrix(varying)
