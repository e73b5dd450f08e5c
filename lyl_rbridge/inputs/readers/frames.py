"""Tables in memory."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from ...errors import InputError
from ...options.reading import Reading
from ..names import columns_to_read
from ..table import Table

# How polars, Arrow, DuckDB, Spark, Dask and lazy polars frames get nearer to pandas.
_CONVERSIONS = ("to_pandas", "to_df", "toPandas", "compute", "collect")
# As floats, large integers with a gap among them would run together.
_EXACT_INTEGERS = dict.fromkeys(["polars", "pyarrow"], {"integer_object_nulls": True})


def read_frame(data: Any, wanted: Reading) -> Table:
    frame = _as_pandas(data)
    return Table(frame.iloc[:, columns_to_read(wanted, list(frame.columns))])


def _as_pandas(data: Any) -> pd.DataFrame:
    library = type(data).__module__.partition(".")[0]
    kind = f"{library}.{type(data).__name__}"
    try:
        for _ in _CONVERSIONS:
            method = next((name for name in _CONVERSIONS if hasattr(type(data), name)), None)
            if method is not None and not isinstance(data, pd.DataFrame):
                options = _EXACT_INTEGERS.get(library, {}) if method == "to_pandas" else {}
                data = getattr(data, method)(**options)
        if isinstance(data, Mapping) or getattr(getattr(data, "dtype", None), "names", None):
            data = pd.DataFrame(data)
    except ImportError as error:
        raise InputError(f"Converting a {kind} to pandas needs a library: {error}.") from error
    except ValueError as error:
        raise InputError(f"This {kind} cannot be converted to pandas: {error}.") from error
    if not isinstance(data, pd.DataFrame):
        raise InputError(
            f"Give a file's path, a pandas DataFrame or a frame with to_pandas(), not a {kind}."
        )
    return data
