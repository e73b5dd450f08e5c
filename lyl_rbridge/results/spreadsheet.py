"""CSV in which text stays text."""

import re
from typing import Any

import pandas as pd

_NUMBER = re.compile(r"[-+]?[0-9]+(\.[0-9]+)?")


def _inert(cell: Any) -> Any:
    """A spreadsheet would run =1+1, and shows '=1+1 as text."""
    risky = isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{cell}" if risky and not _NUMBER.fullmatch(cell) else cell


def as_csv(table: pd.DataFrame) -> bytes:
    safe = table.copy()
    for position, dtype in enumerate(table.dtypes):
        if dtype.kind not in "fiubM":
            safe.isetitem(position, table.iloc[:, position].astype(object).map(_inert))
    return safe.rename(columns=_inert).to_csv(index=False, lineterminator="\n").encode()
