"""Who is in each arm, and what happened to them, from the observed values alone."""

import numpy as np

from ..cohort import Cohort
from ..core.document import AtRiskRow, EventsRow, FollowUpRow, Row
from ..core.types import Floats
from ..method.grid import round_times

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
