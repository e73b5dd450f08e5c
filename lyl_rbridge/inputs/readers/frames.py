"""Tables in memory, and Arrow's files."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from ...errors import InputError
from ...option_types import Name
from ..limits import require_rows
from ..names import find_columns
from ..table import Table
from .formats import FEATHER, Source

# How polars, Arrow, DuckDB, Spark, Dask and lazy polars frames get nearer to pandas.
_CONVERSIONS = ("to_pandas", "to_df", "toPandas", "compute", "collect")


def read_frame(data: Any, wanted: Sequence[Name]) -> Table:
    frame = _as_pandas(data)
    return Table(frame.iloc[:, find_columns(wanted, list(frame.columns))])


def _as_pandas(data: Any) -> pd.DataFrame:
    kind = f"{type(data).__module__.partition('.')[0]}.{type(data).__name__}"
    try:
        for _ in _CONVERSIONS:
            method = next((name for name in _CONVERSIONS if hasattr(type(data), name)), None)
            if method is not None and not isinstance(data, pd.DataFrame):
                data = getattr(data, method)()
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


def read_arrow(source: Source, wanted: Sequence[Name]) -> Table:
    """Feather, Parquet, or a folder of Parquet parts."""
    if source.path.is_dir():
        _check_parts(source)
    try:
        from pyarrow import dataset
    except ImportError as error:
        raise InputError(
            f"{source.name} is {source.kind}, and reading it needs pyarrow. Install that, or save "
            "the table as CSV."
        ) from error
    with source.on_disk() as path:
        kind = "ipc" if source.kind == FEATHER else "parquet"
        parts = dataset.dataset(str(path), format=kind, partitioning="hive")
        require_rows(parts.count_rows())
        header = parts.schema.names
        table = parts.to_table(columns=[header[at] for at in find_columns(wanted, header)])
    # As floats, large integers with a gap among them would run together.
    frame = table.to_pandas(ignore_metadata=True, integer_object_nulls=True)
    return Table(frame.set_axis(pd.RangeIndex(1, len(frame) + 1, name="row")))


def _check_parts(source: Source) -> None:
    if any((source.path / log).is_dir() for log in ("_delta_log", ".hoodie", "metadata")):
        raise InputError(
            f"{source.name} is a versioned table, such as Delta Lake's, whose parts include rows "
            "that have since been changed. Export it as plain Parquet."
        )
    if not any(source.path.rglob("*.parquet")):
        raise InputError(f"{source.name} is a folder with no Parquet parts. Give a file's path.")
