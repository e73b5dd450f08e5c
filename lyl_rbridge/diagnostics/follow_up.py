"""Events, person-time and numbers at risk in each arm."""

import numpy as np

from ..document import AtRiskRow, EventsRow, FollowUpRow
from ..inputs.cohort import Cohort
from ..maths.grid import round_times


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
                events=dict(zip(cohort.causes, counts[arm, 1:])),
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
        for time, count in zip(times, cohort.at_risk(arm, np.array(times)))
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
