"""Who is in each arm, what happened to them, and who stayed on their treatment."""

from itertools import product

import numpy as np

from ..cohort import Cohort
from ..cohort.strategies import STOPS, PersonPeriods, Sustained
from ..core.document import AtRiskRow, EventsRow, FollowUpRow, Row
from ..core.types import Floats
from ..method.follow_up import FollowUp
from ..method.grid import round_times
from ..method.weights import effective_size
from .scored import ScoredCohort

_OF_A_NUMBER = ("mean", "sd", "lower_quartile", "median", "upper_quartile")


def baseline_rows(cohort: Cohort, weights: Floats) -> list[Row]:
    """Counts are of rows. All else takes the weights."""
    rows = []
    arms = {cohort.arms[arm]: cohort.treatment == arm for arm in cohort.control_last}
    for position, name in enumerate(cohort.covariates.names):
        values = cohort.measured(position)
        levels: dict[str | None, float | None] = {None: None}
        if codes := cohort.covariates.levels(position):
            levels = {level: code for level, code in codes.items()}
        for level, code in levels.items():
            for arm, members in arms.items():
                seen = members & ~np.isnan(values)
                row = {"covariate": name, "level": level, "arm": arm}
                summary = summary_of(values[seen], weights[seen], code)
                rows.append(row | summary | {"missing": int(members.sum() - seen.sum())})
    return rows


def summary_of(values: Floats, weights: Floats, code: float | None) -> Row:
    if code is not None:
        share = np.average(values == code, weights=weights) if len(values) else None
        return {"n": int(np.sum(values == code)), "share": share, **dict.fromkeys(_OF_A_NUMBER)}
    if len(values) < 2:  # as when hardly anyone was measured
        return {"n": len(values), "share": None, **dict.fromkeys(_OF_A_NUMBER)}
    mean, sd = np.average(values, weights=weights), np.sqrt(np.cov(values, aweights=weights))
    figures = [mean, sd, *_quartiles(values, weights)]
    return {"n": len(values), "share": None, **dict(zip(_OF_A_NUMBER, figures, strict=True))}


def _quartiles(values: Floats, weights: Floats) -> Floats:
    """Midway between two values where the share is reached exactly, as with R's type 2."""
    order = np.argsort(values)
    passed, shares = np.cumsum(weights[order]) / weights.sum(), np.array([0.25, 0.5, 0.75])
    below, above = (np.searchsorted(passed, shares + margin) for margin in (-1e-10, 1e-10))
    return (values[order[below]] + values[order[above]]) / 2


def event_rows(cohort: Cohort, horizons: tuple[float, ...]) -> list[EventsRow]:
    rows = []
    for horizon in horizons:
        counts = cohort.events(horizon)
        for arm in cohort.control_last:
            time = cohort.time[cohort.treatment == arm]
            row = EventsRow(
                horizon=horizon,
                arm=cohort.arms[arm],
                n=len(time),
                events=dict(zip(cohort.causes, counts[arm, 1:], strict=True)),
                censored=counts[arm, 0],
                event_free=len(time) - counts[arm].sum(),
                person_time=np.minimum(time, horizon).sum(),
            )
            rows.append(row)
    return rows


def at_risk_rows(cohort: Cohort, horizon: float) -> list[AtRiskRow]:
    times = round_times(horizon)
    return [
        AtRiskRow(arm=cohort.arms[arm], time=time, n=int(count))
        for arm in cohort.control_last
        for time, count in zip(times, cohort.at_risk(arm, np.array(times)), strict=True)
    ]


def follow_up_rows(cohort: Cohort) -> list[FollowUpRow]:
    """Potential follow-up is by the reverse Kaplan-Meier curve, if that falls to a half."""
    rows = []
    for arm in cohort.control_last:
        censoring = cohort.follow_up_in(arm, cohort.status == 0)
        past_half = censoring.points[censoring.kaplan_meier() <= 0.5 + 1e-12]
        row = FollowUpRow(
            arm=cohort.arms[arm],
            median=float(np.median(censoring.time)),
            median_potential=float(past_half[0]) if len(past_half) else None,
        )
        rows.append(row)
    return rows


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
