"""Which counts of events may be shown, and so which estimates and points of curves."""

from itertools import product

import numpy as np

from ..arrays import Bools
from ..document import Count, EventsRow, Row
from ..inputs.cohort import Cohort
from ..maths.grid import rounded_to
from .ledger import COLUMNS, ROWS, Ledger

# Times are shown to about this share of the last horizon.
TIME_PRECISION = 0.01


class ArmEvents:
    """Of one arm. The cause None is all causes together.

    `order` says which causes to keep first, where showing one means hiding another.
    """

    def __init__(
        self, cohort: Cohort, arm: int, order: list[str | None], horizons: list[float], fewest: int
    ) -> None:
        self.rows = cohort.treatment == arm
        self._time, self._status = cohort.time[self.rows], cohort.status[self.rows]
        self._causes, self._horizons, self._fewest = cohort.causes, horizons, fewest
        self._order, self._ledger = order, Ledger.of(len(self._time), fewest)
        self.shown = {
            (cause, horizon)
            for horizon, cause in product(horizons[::-1], order)
            if self._admit(self._ledger, self.failed(cause, horizon), cause)
        }
        self._with_censored = {
            horizon
            for horizon in horizons[::-1]
            if self._ledger.admit((self._status == 0) & (self._time < horizon))
        }

    def failed(self, cause: str | None, time: float) -> Bools:
        if cause is None:
            return (self._status > 0) & (self._time <= time)
        return (self._status == self._causes.index(cause) + 1) & (self._time <= time)

    def counts(self, row: EventsRow) -> EventsRow:
        horizon = row["horizon"]
        is_whole = self._is_whole(horizon)
        return EventsRow(
            horizon=horizon,
            arm=row["arm"],
            n=row["n"],
            events={
                cause: count if (cause, horizon) in self.shown else None
                for cause, count in row["events"].items()
                if cause in self._order
            },
            censored=row["censored"] if horizon in self._with_censored else None,
            event_free=row["event_free"] if is_whole else None,
            person_time=row["person_time"] if is_whole else None,
        )

    def curve(self, cause: str | None, points: list[Row]) -> list[Row]:
        """The points between which enough events happen. Each one's time was someone's own."""
        ends = [horizon for horizon in self._horizons if (cause, horizon) in self.shown]
        last, kept, before = self._horizons[-1], list[Row](), 0
        for point in points if last in ends else []:
            time = shown_time = point["time"]
            members = self.failed(cause, time)
            if time not in ends:
                shown_time = rounded_to(time, TIME_PRECISION * last)
                end = min(horizon for horizon in ends if horizon > time)
                is_between = (kept[-1]["time"] if kept else 0) < shown_time < end
                is_step = before < members.sum() < self.failed(cause, end).sum()
                if not (is_between and is_step and self._admit(self._ledger, members, cause)):
                    continue
            kept.append(point | {"time": shown_time, "at_risk": self.at_risk(point["at_risk"])})
            before = int(members.sum())
        return kept

    def at_risk(self, count: Count) -> Count:
        """As if subjects left `fewest` at a time. Exact numbers would cross all other counts."""
        if count is None or count < self._fewest:
            return None
        rounded = count + (len(self._time) - count) % self._fewest
        event_free = [
            np.sum((self._time >= horizon) & ~self.failed(None, horizon))
            for horizon in filter(self._is_whole, self._horizons)
        ]
        return None if any(0 < abs(rounded - one) < self._fewest for one in event_free) else rounded

    def within(self, groups: list[Bools], horizon: float) -> set[tuple[str | None, int]]:
        """The causes that may be shown, each with the position of its group of the arm's rows."""
        causes = [cause for cause in self._order if (cause, horizon) in self.shown]
        ledger = Ledger.of(len(self._time), self._fewest)
        for cause in causes:
            self._admit(ledger, self.failed(cause, horizon), cause)
        return {
            (cause, position)
            for cause, position in product(causes, np.argsort([-one.sum() for one in groups]))
            if self._admit(ledger, self.failed(cause, horizon) & groups[position], cause)
        }

    def _is_whole(self, horizon: float) -> bool:
        return (None, horizon) in self.shown and horizon in self._with_censored

    def _admit(self, ledger: Ledger, members: Bools, cause: str | None) -> bool:
        side = COLUMNS if cause is None else ROWS
        return bool(members.sum() >= self._fewest) and ledger.admit(members, side)
