"""Events, person-time and numbers at risk in each arm."""

import numpy as np

from ..common.arrays import Floats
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
    return [
        AtRiskRow(arm=cohort.arms[arm], time=time, n=int(np.sum(exits >= time)))
        for arm in cohort.control_last
        for exits in [cohort.time[cohort.treatment == arm]]
        for time in round_times(horizon)
    ]


def follow_up_rows(cohort: Cohort) -> list[FollowUpRow]:
    rows = []
    for arm in cohort.control_last:
        time, status = (one[cohort.treatment == arm] for one in (cohort.time, cohort.status))
        row = FollowUpRow(
            arm=cohort.arms[arm],
            median=float(np.median(time)),
            median_potential=_median_time_to_censoring(time, 1.0 * (status == 0)),
        )
        rows.append(row)
    return rows


def _median_time_to_censoring(time: Floats, censored: Floats) -> float | None:
    """By the reverse Kaplan-Meier curve. None if that never falls to a half."""
    distinct, rank, leaving = np.unique(time, return_inverse=True, return_counts=True)
    followed = np.cumprod(1 - np.bincount(rank, censored) / np.cumsum(leaving[::-1])[::-1])
    reached = distinct[followed <= 0.5 + 1e-12]
    return float(reached[0]) if len(reached) else None
