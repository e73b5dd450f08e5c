"""What may be shown of the predictions' validation."""

from collections.abc import Iterator
from itertools import groupby

import numpy as np

from ...core.document import Row, rows_of
from .covariates import QUARTILE_PRECISION
from .rounding import hidden, in_steps, rounded, rounded_count, rounded_share, significant
from .showable import Showable

_EVENTS = ("events", "reference_events")


def of_rankings(showable: Showable, table: str, rows: list[Row]) -> list[Row]:
    """A remark would tell how few the events are."""
    return [
        rounded(row) if showable.shows_parts(row) and not row["remark"] else hidden(row)
        for row in rows
    ]


def of_predicted_groups(showable: Showable, table: str, rows: list[Row]) -> list[Row]:
    """An effect whose rows are withheld has none, as has one with too few events to test."""
    step = showable.fewest / (
        rounded_count(len(showable.cohort), showable.fewest) or showable.fewest
    )
    return [
        row | {"share_treated": significant(rounded_share(row["share_treated"], 2 * step))}
        if "share_treated" in row
        else row
        for own in _apart(showable, rows)
        for row in own
    ]


def of_profiles(showable: Showable, table: str, rows: list[Row]) -> list[Row]:
    groups = rows_of(showable.document, "benefit_groups")
    sizes = {
        (*_key(row), row["group"]): row["n"] for own in _apart(showable, groups) for row in own
    }
    return [
        _profile(showable, row, sizes[(*_key(row), row["group"])])
        for row in rows
        if (*_key(row), row["group"]) in sizes
        if row["level"] is None or row["level"] in showable.covariates[row["covariate"]].levels
    ]


def _profile(showable: Showable, row: Row, size: int) -> Row:
    if row["level"] is None:
        values = showable.cohort.measured(showable.cohort.covariates.names.index(row["covariate"]))
        is_described = showable.covariates[row["covariate"]].is_described(None, list(showable.arms))
        if row["n"] < showable.fewest or not is_described:
            return hidden(row)
        spread = float(np.ptp(np.nanquantile(values, [0.25, 0.75])) or np.nanstd(values))
        return row | {"median": in_steps(row["median"], QUARTILE_PRECISION * spread)}
    if min(row["n"], size - row["n"]) < showable.fewest:
        return hidden(row)
    step = showable.fewest / (rounded_count(size, showable.fewest) or showable.fewest)
    return row | {"share": rounded_share(row["share"], step)}


def _apart(showable: Showable, rows: list[Row]) -> list[list[Row]]:
    """The causes' groups may hold the same people, so the total would give a withheld one."""
    sound = {_key(own[0]): own for own in _with_enough_events(showable, rows)}
    return [
        own
        for (cause, *rest), own in sound.items()
        if cause is not None or all((one, *rest) in sound for one in showable.cohort.causes)
    ]


def _with_enough_events(showable: Showable, rows: list[Row]) -> Iterator[list[Row]]:
    """Each effect's rows, if they and the untested people, whom the average effect would
    give, all have enough events in both arms. A set of no one needs none."""
    for _, together in groupby(rows, _key):
        own = list(together)
        cause, horizon, _ = _key(own[0])
        counts = np.array([[row[name] for name in _EVENTS] for row in own if row["n"]])
        untested = [one.count(cause, horizon) for one in showable.pair(own[0])] - counts.sum(axis=0)
        if showable.shows_parts(own[0]) and min(counts.min(), untested.min()) >= showable.fewest:
            yield own


def _key(row: Row) -> tuple[str | None, float, str]:
    return row["cause"], row["horizon"], row["arm"]
