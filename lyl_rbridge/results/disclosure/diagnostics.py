"""Diagnostics and adherence, without small counts or anyone's own value."""

from collections.abc import Iterator
from itertools import groupby

import numpy as np

from ...core.document import (
    AtRiskRow,
    Diagnostics,
    EventsRow,
    FollowUpRow,
    Histogram,
    PlugInRow,
    Row,
)
from ...method.grid import rounded_to
from .events import Events
from .rounding import (
    count_or_zero,
    hidden,
    rounded_count,
    rounded_estimate,
    rounded_share,
    significant,
)
from .showable import Showable


def shown_diagnostics(found: Diagnostics, showable: Showable) -> Diagnostics:
    fewest, control = showable.fewest, showable.cohort.arms[0]
    events = [_events(row, showable) for row in found["events"]]
    bounded = found["bounded_weights"]
    return {
        "events": events,
        "follow_up": [
            _follow_up(row, showable.arms[row["arm"]], fewest) for row in found["follow_up"]
        ],
        "at_risk": [
            AtRiskRow(arm=row["arm"], time=row["time"], n=rounded_count(row["n"], fewest))
            for row in found["at_risk"]
        ],
        "propensity": {
            "min": None,
            "max": None,
            # The bars of two histograms could be subtracted, so this one has a single bar.
            "histogram": {
                "edges": [0.0, 1.0],
                "counts": {row["arm"]: [row["n"]] for row in events},
            },
            "log_odds_histogram": _merged(found["propensity"]["log_odds_histogram"], fewest),
        },
        "balanced_propensity": found["balanced_propensity"] and {"min": None, "max": None},
        "censoring_survival": {"min": None, "max": None},
        "effective_sample_size": {
            arm: shown
            for arm, size in found["effective_sample_size"].items()
            if (shown := rounded_count(round(size), fewest))
        },
        "balance": [
            shown
            for row in found["balance"]
            for shown in showable.covariates[row["covariate"]].balance(row, control)
        ],
        "bounded_weights": {
            "min_probability": significant(bounded["min_probability"], 3),
            "propensity": count_or_zero(bounded["propensity"], fewest),
            "censoring": count_or_zero(bounded["censoring"], fewest),
        },
        "plug_in": [
            _plug_in(row, showable)
            for row in found["plug_in"]
            if showable.shows_parts(dict(row)) and not showable.is_partial_total(dict(row))
        ],
        "clusters": rounded_count(found["clusters"], fewest),
    }


def _events(row: EventsRow, showable: Showable) -> EventsRow:
    fewest = showable.fewest
    # At two horizons, person-time in full would give the time of whoever left between them.
    person_time = rounded_to(row["person_time"] or 0, fewest * row["horizon"] / 2)
    return EventsRow(
        horizon=row["horizon"],
        arm=row["arm"],
        n=rounded_count(row["n"], fewest) or 0,
        events={
            cause: rounded_count(count, fewest)
            for cause, count in row["events"].items()
            if cause in showable.causes
        },
        censored=rounded_count(row["censored"], fewest),
        event_free=rounded_count(row["event_free"], fewest),
        person_time=person_time or None,
    )


def _follow_up(row: FollowUpRow, events: Events, fewest: int) -> FollowUpRow:
    """A median is someone's own time, so it needs enough others on each side."""

    def shown(median: float | None, times: np.ndarray) -> float | None:
        if median is None or min(np.sum(times <= median), np.sum(times >= median)) < fewest:
            return None
        return significant(median)

    return FollowUpRow(
        arm=row["arm"],
        median=shown(row["median"], events.time),
        median_potential=shown(row["median_potential"], events.time[events.status == 0]),
    )


def _plug_in(row: PlugInRow, showable: Showable) -> PlugInRow:
    se = showable.se_of_difference("effects", dict(row))
    return PlugInRow(
        cause=row["cause"],
        horizon=row["horizon"],
        plug_in=rounded_estimate(row["plug_in"], se),
        one_step=rounded_estimate(row["one_step"], se),
        gap=rounded_estimate(row["gap"], se),
        gap_in_se=round(row["gap_in_se"], 1),
        arm=row["arm"],
    )


def _merged(histogram: Histogram, fewest: int) -> Histogram:
    """Each bar has none of an arm, or enough. The outer ones also hold all who lie beyond them."""
    counts = np.array(list(histogram["counts"].values()))
    passed = np.cumsum(np.pad(counts, [(0, 0), (1, 0)]), axis=1)  # at each edge

    def is_bar(start: int, end: int) -> bool:
        sizes = passed[:, end] - passed[:, start]
        return bool(sizes.any() and np.all((sizes == 0) | (sizes >= fewest)))

    cuts, last = [0], counts.shape[1]
    for edge in range(1, last):
        if is_bar(cuts[-1], edge) and is_bar(edge, last):
            cuts.append(edge)
    everyone, edges = passed.sum(axis=0), histogram["edges"]
    low = np.flatnonzero(everyone < fewest)[-1]
    high = max(np.flatnonzero(everyone[-1] - everyone < fewest)[0], low + 1)
    bars = np.diff(passed[:, [*cuts, last]], axis=1).tolist()
    return {
        "edges": [edges[one] for one in (low, *cuts[1:], high)],
        "counts": {
            arm: [rounded_count(bar, fewest) or 0 for bar in own]
            for arm, own in zip(histogram["counts"], bars, strict=True)
        },
    }


def of_those_staying(showable: Showable, table: str, rows: list[Row]) -> list[Row]:
    """Adherence is no finer than a rounded count. The weights' sum would give the exact one."""
    return [
        row
        | {"adherence": rounded_share(row["adherence"], showable.arms[arm].risk_step)}
        | {"mean_weight": significant(row["mean_weight"], 1), "stopped": None}
        | {"time": significant(row["time"], 6)}
        for arm, own in groupby(rows, lambda row: row["arm"])
        for row in _between_enough_stops(showable, list(own))
        if row["at_risk"] >= showable.fewest
    ]


def _between_enough_stops(showable: Showable, rows: list[Row]) -> Iterator[Row]:
    """Each fall in adherence, times the number at risk, counts the stops since the last row."""
    since, to_come = 0, sum(row["stopped"] for row in rows)
    for at, row in enumerate(rows):
        since, to_come = since + row["stopped"], to_come - row["stopped"]
        is_start = at == 0 and since == 0
        is_step = since >= showable.fewest and not 0 < to_come < showable.fewest
        if is_start or is_step or since == to_come == 0:
            since = 0
            yield row


def of_those_stopping(showable: Showable, table: str, rows: list[Row]) -> list[Row]:
    return [
        row | {name: significant(row[name]) for name in ("time_after_stop", "share_after_stop")}
        if row["stopped"] >= showable.fewest or not row["stopped"]
        else hidden(row)
        for row in rows
    ]


def of_measurements(showable: Showable, table: str, rows: list[Row]) -> list[Row]:
    """The oldest tenth must be enough people."""

    def shown(row: Row) -> Row:
        if len(showable.arms[row["arm"]].time) - row["missing"] < 10 * showable.fewest:
            return hidden(row)
        return row | {name: significant(row[name]) for name in ("median_age", "old_age")}

    return [shown(row) for row in rows]
