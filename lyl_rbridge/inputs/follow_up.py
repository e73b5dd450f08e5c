"""Follow-up times, from a column of times or from two of dates."""

import datetime
import re
from typing import Any

import numpy as np
import pandas as pd

from ..arrays import Floats
from ..errors import InputError, listing
from ..settings import Settings
from .cells import MISSING_AMONG_NUMBERS
from .labels import label
from .names import tidy
from .table import Table

_DAY = pd.Timedelta(days=1)
_EPOCH = datetime.datetime(1970, 1, 1)
_FORMATS = [
    *(mark.join(order) for mark in "-/." for order in (["%Y", "%m", "%d"], ["%d", "%m", "%Y"])),
    *(mark.join(["%m", "%d", "%Y"]) for mark in "-/."),
    *("%Y%m%d", "%d%b%Y", "%d-%b-%Y", "%d %b %Y", "%d %B %Y", "%b %d, %Y", "%B %d, %Y"),
]
_CLOCKS = ("", " %H:%M:%S", " %H:%M", " %H:%M:%S.%f", " %I:%M:%S %p", " %I:%M %p")


def read_follow_up(table: Table, settings: Settings) -> tuple[dict[Any, Floats], str | None]:
    """The time column or the two date columns as numbers, and their unit where it is known."""
    if settings.time is None:
        return _read_dates(table, [settings.start, settings.end], settings.date_format), "days"
    column = table.column(settings.time)
    if column.dtype.kind == "m":
        return {settings.time: (column / _DAY).to_numpy(float, na_value=np.nan)}, "days"
    remedy = "Mend them or leave those cells empty. For dates, give --start and --end."
    return {settings.time: table.numbers(settings.time, remedy)}, None


def _read_dates(table: Table, names: list[Any], date_format: str | None) -> dict[Any, Floats]:
    """Both columns are read under one format, which must be the only one that fits them."""
    factorised = {name: pd.factorize(table.column(name).to_numpy(object)) for name in names}
    cells = {name: [_cell(one) for one in distinct] for name, (_, distinct) in factorised.items()}
    texts = sorted({one for column in cells.values() for one in column if isinstance(one, str)})
    parsed = _parse(texts, date_format, names) if texts else {}
    days = {}
    for name, (codes, _) in factorised.items():
        moments = [parsed[one] if isinstance(one, str) else one for one in cells[name]]
        distinct = [np.nan if one is None else _days(one) for one in moments]
        days[name] = np.array([*distinct, np.nan])[codes]
    return days


def _cell(value: Any) -> Any:
    if isinstance(value, datetime.date):
        return value
    text = tidy(label(value))
    return None if text.casefold() in MISSING_AMONG_NUMBERS else text


def _days(moment: datetime.date) -> float:
    """By the clock on the wall, so that a change to summer time adds no hour."""
    if not isinstance(moment, datetime.datetime):
        return (moment - _EPOCH.date()).days
    naive = datetime.datetime.combine(moment.date(), moment.time())
    return (naive - _EPOCH) / datetime.timedelta(days=1)


def _parse(texts: list[str], date_format: str | None, names: list[Any]) -> dict[str, Any]:
    formats = [date_format] if date_format else _FORMATS
    sample = texts[:: max(len(texts) // 20, 1)]
    hits = {one: sum(_moment(text, one) is not None for text in sample) for one in formats}
    plausible = [one for one in formats if hits[one]] or formats[:1]
    readings = [{text: _moment(text, one) for text in texts} for one in plausible]
    complete = [reading for reading in readings if None not in reading.values()]
    if not complete:
        closest = min(readings, key=lambda reading: list(reading.values()).count(None))
        unread = [text for text, moment in closest.items() if moment is None]
        raise InputError(
            f"In {listing(names)}, {listing(unread)} cannot be read as dates of one format. "
            "Mend them, or give --date-format, such as %d/%m/%y."
        )
    for text in texts:
        if complete[0][text] != complete[-1][text]:
            raise InputError(
                f"In {listing(names)}, {text!r} could have the day or the month first. "
                "Give --date-format, such as %d/%m/%Y or %m/%d/%Y."
            )
    return complete[0]


def _moment(text: str, date_format: str) -> datetime.datetime | None:
    if date_format == "%Y%m%d" and not re.match("[0-9]{8}", text):
        return None  # strptime would read the day count 12345 as a date.
    plain = re.sub(r"(?<=[0-9])T(?=[0-9])|Z$", " ", text).strip()
    for candidate, clock in [(text, ""), *((plain, one) for one in _CLOCKS[1:] if ":" in text)]:
        try:
            return datetime.datetime.strptime(candidate, date_format + clock)
        except (ValueError, re.error):
            continue
    return None
