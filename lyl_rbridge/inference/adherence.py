"""Who stayed on their arm's treatment, how much they count for, and how fresh their values were."""

from itertools import product

import numpy as np

from ..cohort.strategies import STOPS, PersonPeriods, Sustained
from ..core.document import Row
from ..core.types import Floats
from ..method.follow_up import FollowUp
from ..method.weights import effective_size
from .scored import ScoredCohort


def adherence_tables(scored: ScoredCohort) -> dict[str, list[Row]]:
    if not isinstance(strategy := scored.cohort.strategy, Sustained):
        return {}
    arms, periods = scored.cohort.control_last, strategy.periods
    return {
        "adherence": [row for arm in arms for row in _over_time(scored, periods, arm)],
        "stops": [_stops(scored, strategy, arm) for arm in arms],
        "measurements": [_ages(scored, periods, *one) for one in product(periods.ages, arms)],
    }


def _over_time(scored: ScoredCohort, periods: PersonPeriods, arm: int) -> list[Row]:
    """The weights are the first cross-fitting's."""
    cohort, repeat, rows = scored.cohort, scored.repeats[0], []
    in_arm = cohort.treatment[periods.person] == arm
    last = np.flatnonzero(in_arm & ~periods.has_next)
    exits, stops = periods.exit[last], periods.ending[last] == STOPS
    # Whoever's follow-up ends at a time is not at risk of stopping then.
    staying = FollowUp(
        np.where(stops, exits, np.nextafter(exits, -1)), stops, cohort.weights[periods.person[last]]
    )
    shares = np.append(1, staying.kaplan_meier())
    # A stop counts at the first cut by which it has happened.
    counted_at = (
        periods.period[last] + ~(periods.opens_period & (periods.start == periods.exit))[last]
    )
    for cut, on_treatment in enumerate(periods.on_treatment):
        people = periods.person[on_treatment[in_arm[on_treatment]]]
        latest = exits[stops & (counted_at <= cut)].max(initial=-1)
        weights = repeat.weights.own[people]
        if len(repeat.scores.stay_weight):
            weights = weights * repeat.scores.stay_weight[cut, people]
        rows.append(
            dict(arm=cohort.arms[arm], time=periods.cuts[cut], at_risk=len(people))
            | dict(stopped=np.sum(stops & (counted_at == cut)))
            | dict(adherence=shares[np.searchsorted(staying.points, latest, side="right")])
            | _summary(weights)
        )
        if not len(people):
            break
    return rows


def _summary(weights: Floats) -> Row:
    names = ["mean_weight", "largest_weight", "effective_size"]
    if not weights.any():
        return dict.fromkeys(names, 0.0)
    return dict(zip(names, [weights.mean(), weights.max(), effective_size(weights)], strict=True))


def _stops(scored: ScoredCohort, strategy: Sustained, arm: int) -> Row:
    cohort, horizon = scored.cohort, scored.horizons[-1]
    in_arm = cohort.treatment == arm
    time, stop = cohort.observed_time[in_arm], strategy.stop[in_arm]
    failed = (cohort.observed_status[in_arm] > 0) & (time <= horizon)
    after = np.maximum(np.minimum(time, horizon) - stop, 0).sum()
    return dict(
        arm=cohort.arms[arm],
        interval=strategy.interval,
        n=in_arm.sum(),
        stopped=np.isfinite(stop).sum(),
        time_after_stop=after,
        share_after_stop=after / (np.minimum(time, horizon).sum() or 1),
        events=failed.sum(),
        events_after_stop=np.sum(failed & np.isfinite(stop)),
    )


def _ages(scored: ScoredCohort, periods: PersonPeriods, name: str, arm: int) -> Row:
    """As each period opens."""
    rows = (scored.cohort.treatment[periods.person] == arm) & periods.opens_period
    ages = periods.ages[name][rows]
    known = ages[~np.isnan(ages)]
    median, old = np.quantile(known, [0.5, 0.9]) if len(known) else (np.nan, np.nan)
    lacking = np.isnan(ages[periods.is_first[rows]]).sum()
    return dict(
        covariate=name, arm=scored.cohort.arms[arm], median_age=median, old_age=old, missing=lacking
    )
