"""Units of time, and converting between them."""

import datetime
from dataclasses import dataclass
from typing import Any

from ...core.options import option
from ...core.types import Horizon
from ...errors import InputError

DAYS_IN = {
    "seconds": 1 / 86_400,
    "minutes": 1 / 1440,
    "hours": 1 / 24,
    "days": 1.0,
    "weeks": 7.0,
    "months": 30.4375,
    "quarters": 91.3125,
    "half-years": 182.625,
    "years": 365.25,
}
_SHORT = {
    "seconds": "s sec secs",
    "minutes": "min mins",
    "hours": "h hr hrs",
    "days": "d",
    "weeks": "w wk wks",
    "months": "mo mos mon mons mth mths",
    "quarters": "",
    "half-years": "",
    "years": "y yr yrs",
}
_SPELLINGS = {
    spelling: unit
    for unit, short in _SHORT.items()
    for spelling in (unit, unit[:-1], *short.split())
}


def unit_named(name: str | None) -> str | None:
    return _SPELLINGS.get(str(name).strip().casefold())


def convert(value: Any, source: str, target: str) -> Any:
    if source == target:
        return value
    # Dividing by a whole number keeps 48 hours at exactly 2 days.
    ratio = DAYS_IN[source] / DAYS_IN[target]
    return value * round(ratio, 12) if ratio > 1 else value / round(1 / ratio, 9)


@dataclass(frozen=True)
class TimeUnit:
    """The unit that the data are in, if they say, and the one of --time-unit."""

    given: str | None
    wanted: str | None

    @property
    def name(self) -> str | None:
        return self.wanted or self.given

    @property
    def used(self) -> str | None:
        """That of the results, if it is known. A name that is no known unit is only a label."""
        return unit_named(self.wanted) or self.given

    def times(self, values: Any) -> Any:
        return convert(values, self.given, self.used) if self.given and self.used else values

    def horizon(self, value: Horizon) -> float:
        if not isinstance(value, datetime.timedelta):
            return float(value)
        if self.used is None:
            raise InputError(
                "A length of time is given with its unit, as a timedelta is, but the times do not "
                f"say their unit. Name it, as with {option('time_unit', 'days')}, or give a number."
            )
        return convert(value / datetime.timedelta(days=1), "days", self.used)

    def remark(self) -> str | None:
        if self.given is None or self.used is None or self.wanted is None:
            return None
        if unit_named(self.wanted) is None:
            return f"Times are in {self.given}, here called {self.wanted}."
        if self.used == self.given:
            return None
        lengths = "".join(
            f" A {unit[:-1]} is {DAYS_IN[unit]:g} days."
            for unit in ("months", "quarters", "half-years", "years")
            if unit in (self.given, self.used)
        )
        return f"Times were converted from {self.given} to {self.used}.{lengths}"
