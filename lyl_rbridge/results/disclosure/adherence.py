"""What may be shown of who stayed on treatment."""

from collections.abc import Iterator
from itertools import groupby

from ...core.document import Row
from .rounding import hidden, rounded_share, significant
from .showable import Showable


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
