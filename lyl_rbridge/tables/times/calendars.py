"""Dates that a statistical program stores as numbers, whose display format says what they count."""

import datetime
import re
from dataclasses import dataclass

from ...core.types import Floats
from .units import DAYS_IN

_IN_DAYS = {**DAYS_IN, "milliseconds": DAYS_IN["seconds"] / 1000}
_STATA_UNITS = dict(c="milliseconds", C="milliseconds", d="days", w="weeks", m="months")
_STATA_UNITS |= dict(q="quarters", h="half-years", y="years", b="business days")
_SAS_TIMESTAMPS = re.compile(
    r"DATETIME|DATEAMPM|MDYAMPM|DT(DATE|MONYY|WKDATX|YEAR|YYQC)|NLDATM|(EUR|[A-Z]{3})DFDT"
    r"|([BE]|IS)8601(D[NTXZ]|LX)"
)
_SAS_DATES = re.compile(
    r"DATE|NLDATE|(DDMMYY|MMDDYY|YYMMDD|MMYY|YYMM|YYQR?)[BCDNPS]?$|MONYY|YYMON|YEAR$|JULIAN"
    r"|WORDDAT|WEEKDAT|WEEK[UVW]$|[A-Z]{3}DF(DD|DE|MY|WDX|WKX)|([BE]|IS)8601DA|NENGO|MINGUO"
)
_SPSS_DATES = re.compile(r"[AEJS]?DATE|MOYR|QYR|WKYR|YMDHMS")


@dataclass(frozen=True)
class Calendar:
    """A number counts `unit`s, and is `at_origin` on the day `origin`."""

    unit: str
    origin: datetime.datetime = datetime.datetime(1960, 1, 1)
    at_origin: int = 0

    @property
    def counts_periods(self) -> bool:
        """Such as months, which name no day."""
        return self.unit not in ("days", "seconds", "milliseconds")

    def days_from_1970(self, values: Floats) -> Floats:
        start = (self.origin - datetime.datetime(1970, 1, 1)).days
        return start + (values - self.at_origin) / (1 / _IN_DAYS[self.unit])


def calendar_of(program: str, display_format: str) -> Calendar | None:
    """None where the format is not that of a date."""
    if program == "stata":
        found = re.match("%-?(?:t([cCdwmqhyb])|d)", display_format)
        unit = _STATA_UNITS[found[1] or "d"] if found else None
        return Calendar(unit, at_origin=1960 if unit == "years" else 0) if unit else None
    name = display_format.upper().rstrip("0123456789.")
    if program == "spss":
        is_date = _SPSS_DATES.match(name)
        return Calendar("seconds", datetime.datetime(1582, 10, 14)) if is_date else None
    if _SAS_TIMESTAMPS.match(name):
        return Calendar("seconds")
    return Calendar("days") if _SAS_DATES.match(name) else None
