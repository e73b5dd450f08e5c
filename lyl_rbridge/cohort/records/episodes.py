"""Unbroken spans of days: periods of residence or enrolment, and episodes of treatment."""

import numpy as np
import pandas as pd

from ...core.types import Floats, Ints


def period_at_zero(
    owner: Ints, begins: Floats, days: Floats, gap: int, people: int
) -> tuple[Floats, Floats]:
    """The first and last day of each person's period that holds day 0, or NaN. Periods with at
    most `gap` days between them are one."""
    spans = pd.DataFrame(dict(owner=owner, first=begins, last=begins + np.ceil(days.round(6)) - 1))
    spans = spans[spans["last"] >= spans["first"]].sort_values(["owner", "first"])
    covered_to = spans.groupby("owner")["last"].cummax().groupby(spans.owner).shift()
    is_new = ~(spans["first"] - covered_to - 1 <= gap)
    periods = spans.groupby(is_new.cumsum()).agg(dict(owner="min", first="min", last="max"))
    holding = periods[(periods["first"] <= 0) & (periods["last"] >= 0)]
    own = holding.set_index("owner").reindex(range(people))
    return own["first"].to_numpy(float), own["last"].to_numpy(float)


def end_of_episode(
    owner: Ints, day: Floats, supply: Floats, gap: int, stockpile: bool, people: int
) -> Floats:
    """For each person, the day R + `gap` of the episode that holds day 0, where R is the first
    day without stock, and no refill has come by then. Dating it at R would use the future."""
    # An empty dispensing on day 0 gives everyone an episode.
    nothing = np.zeros(people)
    fills = pd.DataFrame(
        dict(
            owner=np.append(owner, np.arange(people)),
            day=np.append(day, nothing),
            supply=np.append(supply, nothing),
        )
    )
    fills = fills.dropna().sort_values(["owner", "day"])
    by_person = fills.groupby("owner")
    if stockpile:
        # With running totals C of supply, the stock after fill i lasts until the greatest of
        # day[j] + C[i] - C[j - 1], over j <= i.
        total = by_person.supply.cumsum()
        runs_out = total + (fills.day - total + fills.supply).groupby(fills.owner).cummax()
    else:
        runs_out = (fills.day + fills.supply).groupby(fills.owner).cummax()
    stop = np.ceil(runs_out.round(6)) + gap
    is_last = ~(by_person.day.shift(-1) <= stop) & (fills.day >= 0)
    return stop[is_last].groupby(fills.owner[is_last]).first().to_numpy()
