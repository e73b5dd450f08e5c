"""The X of a learner used on its own. Types are taken as given; nothing is inferred.

Some messages hold the phrases by which scikit-learn's checks know them.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from ..core.types import Floats
from ..errors import InputError, listing, suggestion
from ..features import Column, Features


class CellTypeError(InputError, TypeError):
    """A cell holds something that is neither a number nor a level."""


def _has_names(X: Any) -> bool:
    is_record = getattr(getattr(X, "dtype", None), "names", None)
    return bool(is_record) or isinstance(X, (pd.DataFrame, Mapping)) or hasattr(X, "to_pandas")


def _as_frame(X: Any) -> pd.DataFrame:
    if sparse.issparse(X):
        raise InputError("X is sparse, which is not supported. Give X.toarray().")
    if hasattr(type(X), "to_pandas"):
        X = X.to_pandas()
    elif hasattr(X, "__array__") and not isinstance(X, (pd.DataFrame, pd.Series)):
        X = np.asarray(X)
    frame = pd.DataFrame(X).rename(columns=str)
    if frame.columns.has_duplicates:
        raise InputError(f"X repeats {listing(frame.columns[frame.columns.duplicated()])}.")
    if any(dtype.kind == "c" for dtype in frame.dtypes):
        raise InputError("Complex data not supported. Give real numbers.")
    return frame


def _column(name: str, series: pd.Series) -> Column:
    if pd.api.types.is_numeric_dtype(series):
        return Column(name)
    try:
        return Column(name, tuple(map(str, pd.Categorical(series).categories)))
    except TypeError as error:
        raise CellTypeError(
            f"In {name!r}, each cell of the argument must be a string or a number: {error}."
        ) from None


def encode_frame(X: Any) -> Features:
    frame = _as_frame(X).infer_objects()
    return _encode(frame, tuple(_column(name, frame[name]) for name in frame))


def encode_like(X: Any, columns: tuple[Column, ...], learner: str) -> Features:
    """Columns are matched by name if they have names, and otherwise by position."""
    frame, names = _as_frame(X), [column.name for column in columns]
    if list(frame.columns) == list(map(str, range(frame.shape[1]))) and not _has_names(X):
        if frame.shape[1] != len(columns):
            raise InputError(
                f"X has {frame.shape[1]} features, but {learner} is expecting {len(columns)} "
                "features as input. Reshape your data, to a row for each subject."
            )
        frame.columns = names
    return _encode(frame, columns)


def _encode(frame: pd.DataFrame, columns: tuple[Column, ...]) -> Features:
    if len(frame) == 0:
        raise InputError("X has no rows.")
    return Features.from_columns(len(frame), [(one, _values(frame, one)) for one in columns])


def _values(frame: pd.DataFrame, column: Column) -> Floats:
    if column.name not in frame:
        raise InputError(f"X has no column {column.name!r}. {suggestion(column.name, frame)}")
    series = frame[column.name]
    if missing := int(series.isna().sum()):
        raise InputError(
            f"{column.name!r} has {missing} missing values (NaN). Drop or impute them."
        )
    if column.levels is None:
        values = pd.to_numeric(series, errors="coerce").to_numpy(float, na_value=np.nan)
        unusable, wanted = ~np.isfinite(values), "finite numbers"
    else:
        values = pd.Index(column.levels).get_indexer(series.astype(object).map(str))
        unusable, wanted = values < 0, f"the levels seen in fitting, {listing(column.levels)}"
    if unusable.any():
        found = listing(series[unusable].unique())
        raise InputError(f"{column.name!r} holds {found}. It must hold {wanted}.")
    return values
