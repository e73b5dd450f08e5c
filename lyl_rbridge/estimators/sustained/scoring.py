"""Each period's outcome models, and the scores that they give with the hazards of leaving."""

from dataclasses import dataclass

import numpy as np

from ...cohort import Cohort
from ...cohort.strategies import PersonPeriods
from ...core import tuning
from ...core.types import Floats, Ints
from ...crossfit.sample import Sample
from ...features import Column, Features
from ...learners.winsorised import WinsorisedDesign
from ...method.estimand import Estimand
from ...method.extensions.leaving import InverseWeights, LeavingHazard
from ...method.extensions.sustained import Spans, martingale_coefficients, remaining_in_period
from ...method.scores import Arrays, array_name
from ...method.time_lost import Payoff
from ...method.weights import TINY
from ...r import session
from .risk_sets import periods_of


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


def scores_of(
    cohort: Cohort,
    estimand: Estimand,
    outcomes: OutcomeModels,
    censorings: list[list[LeavingHazard]],
    stops: list[list[LeavingHazard]],
) -> Arrays:
    """The hazards are listed by arm."""
    periods = periods_of(cohort)
    shape = (len(_costs(estimand)), len(cohort.causes), len(cohort.arms), len(cohort))
    plug_in, martingale = np.empty(shape), np.empty(shape)
    stay_weight, uncensored = np.zeros((len(periods.cuts), len(cohort))), np.ones(len(cohort))
    for arm, (censoring, stopping) in enumerate(zip(censorings, stops, strict=True)):
        in_arm = cohort.treatment[periods.person] == arm
        largest = 1 / (estimand.min_probability or TINY)
        weights = InverseWeights([*censoring, *stopping], periods.person, largest)
        plug_in[:, :, arm], martingale[:, :, arm] = _score_arm(
            cohort, estimand, outcomes, weights, arm
        )
        for cut, rows in enumerate(one[in_arm[one]] for one in periods.on_treatment):
            time = periods.start if cut < len(periods.by_period) else periods.exit
            stay_weight[cut, periods.person[rows]] = weights.after(rows, time[rows])
        last = np.flatnonzero(in_arm & ~periods.has_next)
        of_censoring = InverseWeights(censoring, periods.person, 1 / TINY)
        uncensored[periods.person[last]] = 1 / of_censoring.before(last, periods.exit[last])
    arrays: Arrays = dict(
        censoring_survival=uncensored,
        separable_weight=np.ones(len(cohort)),
        stay_weight=stay_weight,
    )
    ends = np.cumsum([len(one.times) for one in estimand.measures.values()])[:-1]
    for part, values in [("plug_in", plug_in), ("martingale", martingale)]:
        by_measure = zip(estimand.measures, np.split(values, ends), strict=True)
        arrays |= {array_name(measure, part): one for measure, one in by_measure}
    return arrays


def _costs(estimand: Estimand) -> list[tuple[Payoff, float]]:
    """Each payoff, with each time up to which it is counted."""
    return [(one.payoff, time) for one in estimand.measures.values() for time in one.times]


def _score_arm(
    cohort: Cohort, estimand: Estimand, outcomes: OutcomeModels, weights: InverseWeights, arm: int
) -> tuple[Floats, Floats]:
    """R_0 and M, with axes (cost, cause, person), by one pass backwards through the periods."""
    periods, costs = periods_of(cohort), _costs(estimand)
    in_arm, causes = cohort.treatment[periods.person] == arm, np.arange(len(cohort.causes))
    # As the next period opens: each person's R_0, and their weight, or 0 if they have left.
    opening, martingale = np.zeros((2, len(costs), len(causes), len(cohort)))
    next_weight = np.zeros(len(cohort))
    for period, rows in reversed(list(enumerate(periods.by_period))):
        if not len(followed := rows[in_arm[rows]]):
            continue
        spans, people = _spans(estimand, periods, period, followed), periods.person[followed]
        rows = np.append(followed, rows[periods.is_first[rows] & ~in_arm[rows]])
        jumps = outcomes.jumps(arm, spans, rows)
        still_to_come: Floats = np.zeros((len(costs), len(causes), len(rows)))
        if len(known := np.flatnonzero(next_weight[people])):
            # Those who reach the period's end make up for those who leave within it.
            gained = next_weight[people] / weights.after(followed, spans.start)
            later, gained = opening[..., people[known]], (gained * cohort.weights[people])[known]
            still_to_come = outcomes.still_to_come(arm, rows, known, later, gained)
        of_remaining, of_event = martingale_coefficients(spans, weights)
        of_event = of_event * (periods.ending[followed] == causes[:, None] + 1)
        opens = np.flatnonzero(periods.opens_period[rows])
        firsts = opens[opens < len(followed)]
        for at, (payoff, horizon) in enumerate(costs):
            if horizon < spans.knots[0]:
                continue
            cost = payoff.cost(spans.knots[1:], horizon)
            remaining = remaining_in_period(jumps, cost, still_to_come[at])
            opening[at][:, periods.person[rows[opens]]] = remaining[:, 0, opens]
            by_row = np.einsum("jkr,kr->jr", remaining[..., : len(followed)], of_remaining)
            by_row += of_event * payoff.cost(spans.exit, horizon)
            martingale[at][:, people[firsts]] += np.add.reduceat(by_row, firsts, axis=1)
        next_weight[people[firsts]] = weights.at_entry(followed[firsts])
    return opening, martingale


def _spans(estimand: Estimand, periods: PersonPeriods, period: int, rows: Ints) -> Spans:
    times, (start, end) = estimand.grid.times, periods.cuts[period : period + 2]
    knots = np.append(start, times[((times > start) | (period == 0)) & (times <= end)])
    has_event, has_next = periods.ending[rows] > 0, periods.has_next[rows]
    return Spans(knots, rows, periods.start[rows], periods.exit[rows], has_event, has_next)
