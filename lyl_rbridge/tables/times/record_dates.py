"""The dates of records. There may be millions, and some may give only a year or a month."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from ...core.options.specs import Reading
from ...core.types import Bools, Ints, Name
from ...errors import InputError
from ..labels import label
from ..table import Table
from .dates import Role, read_days
from .moments import Moments

# ISO 8601 allows these, and CDISC's medical histories have them.
_YEAR_OR_MONTH = re.compile(r"(?:19|20)[0-9]{2}(?:-(?:0[1-9]|1[0-2]))?")


def read_record_dates(
    table: Table, name: Name, rows: Bools, reading: Reading, role: Role = "record"
) -> tuple[Moments, Ints]:
    """Each record's earliest moment, and how many days later it may have been.

    Each distinct date is read once, which saves most of the memory.
    """
    column = table.column(name)[rows]
    codes = pd.factorize(column.to_numpy(object) if column.dtype.kind == "O" else column)[0]
    first = np.flatnonzero(~pd.Series(codes).duplicated())
    position = np.zeros(len(first) + 1, np.int32)  # by code, of which -1 is a missing date
    position[codes[first]] = np.arange(len(first))
    try:
        moments, slack = _read(
            replace(table, frame=column.iloc[first].to_frame()), name, reading, role
        )
    except InputError:
        _read(
            replace(table, frame=column.to_frame()), name, reading, role
        )  # names every faulty line
        raise
    # Whether midnight means a whole day goes by the rows, and not by their distinct values.
    moments = moments.rows(position[codes])
    is_date = moments.is_date | Moments.of_column(moments.clock, moments.offset).is_date
    return replace(moments, is_date=is_date), slack[position[codes]]


def _read(table: Table, name: Name, reading: Reading, role: Role) -> tuple[Moments, Ints]:
    column, slack = table.column(name), np.zeros(len(table), np.int16)
    is_partial = np.zeros(len(table), dtype=bool)
    if not (table.holds_dates(name) or reading.date_format or reading.date_origin):
        is_partial[:] = [
            len(text := label(one)) < 8 and bool(_YEAR_OR_MONTH.fullmatch(text)) for one in column
        ]
    whole = replace(table, frame=column.mask(is_partial).to_frame()) if is_partial.any() else table
    moments = read_days(whole, [name], reading, role)[name]
    for row in np.flatnonzero(is_partial):
        text = label(column.iloc[row])
        first = np.datetime64(text, "D").astype(int)
        following = np.datetime64(text, "M") + np.timedelta64(1 if "-" in text else 12, "M")
        after = following.astype("datetime64[D]").astype(int)
        moments.clock[row], moments.is_date[row], slack[row] = first, True, after - first - 1
    return moments, slack
