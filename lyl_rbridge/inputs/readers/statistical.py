"""Tables from Stata, SAS and R."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ...r import session
from ..names import find_column


def read_stata(path: Path, wanted: Sequence[Any]) -> pd.DataFrame:
    with pd.read_stata(path, iterator=True) as reader:
        header = list(reader.variable_labels())
    columns = list({header[find_column(name, header)]: None for name in wanted})
    frame = pd.read_stata(path, columns=columns)
    for name in frame.select_dtypes("category"):
        # A number with a label on a few codes, such as 999, is no factor.
        if not all(isinstance(level, str) for level in frame[name].cat.categories):
            frame[name] = frame[name].astype(object)
    return frame


def read_sas(path: Path, encoding: str | None) -> pd.DataFrame:
    frame = pd.read_sas(path)
    for name, column in frame.items():
        if column.dtype == float:
            # pandas reads a transport file's zero as its smallest number, 16^-65.
            frame[name] = column.mask(column == 16.0**-65, 0.0)
        elif column.dtype == object:
            frame[name] = column.map(lambda cell: _decoded(cell, encoding))
    return frame


def _decoded(cell: Any, encoding: str | None) -> Any:
    if not isinstance(cell, bytes):
        return cell
    try:
        return cell.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        return cell.decode(encoding or "cp1252")


def read_r_table(function: str, wanted: Sequence[Any] | None, **source: str) -> pd.DataFrame:
    opened = session.call("tables", function, **source)
    header = [name[0] for name in opened["names"]]
    positions = [find_column(name, header) for name in wanted] if wanted else range(len(header))
    return pd.DataFrame(
        {
            header[position]: _series(
                session.call("tables", "column", table=opened["table"], position=position)
            )
            for position in positions
        }
    )


def _series(column: dict[str, Any]) -> pd.Series:
    kind, values = column["type"][0], pd.Series(column["values"])
    if kind == "date":
        return pd.to_datetime(values, unit="s")
    if kind == "logical":
        return values.map({0.0: False, 1.0: True})
    if kind == "number":
        return values
    codes = np.nan_to_num(column["values"]).astype(int) - 1
    factor = pd.Series(pd.Categorical.from_codes(codes, [level[0] for level in column["levels"]]))
    return factor if kind == "factor" else factor.astype(object)
