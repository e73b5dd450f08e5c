"""The X and y of a learner used on its own. Types are taken as given; nothing is inferred."""

from typing import Any

import numpy as np
import pandas as pd

from ..arrays import Floats, Ints
from ..errors import InputError, listing, suggestion
from ..features import Column, Features


def _as_frame(X: Any) -> pd.DataFrame:
    frame = pd.DataFrame(X).rename(columns=str)
    if frame.columns.has_duplicates:
        raise InputError(f"X repeats {listing(frame.columns[frame.columns.duplicated()])}.")
    return frame


def encode_frame(X: Any) -> Features:
    frame = _as_frame(X).infer_objects()
    columns = tuple(
        Column(name)
        if pd.api.types.is_numeric_dtype(frame[name])
        else Column(name, tuple(map(str, pd.Categorical(frame[name]).categories)))
        for name in frame
    )
    return encode_like(frame, columns)


def encode_like(X: Any, columns: tuple[Column, ...]) -> Features:
    frame = _as_frame(X)
    if isinstance(X, np.ndarray) and frame.shape[1] == len(columns):
        frame.columns = [column.name for column in columns]
    if len(frame) == 0:
        raise InputError("X has no rows.")
    return Features.from_columns(len(frame), [(one, _values(frame, one)) for one in columns])


def _values(frame: pd.DataFrame, column: Column) -> Floats:
    if column.name not in frame:
        raise InputError(f"X has no column {column.name!r}. {suggestion(column.name, frame)}")
    series = frame[column.name]
    if missing := int(series.isna().sum()):
        raise InputError(f"{column.name!r} has {missing} missing values. Drop or impute them.")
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


def read_survival_outcome(y: Any) -> tuple[Floats, Ints]:
    """From a pair, two columns, or scikit-survival's structured array of (event, time)."""
    if getattr(getattr(y, "dtype", None), "names", None):
        y = tuple(y[name] for name in sorted(y.dtype.names, key=lambda name: y[name].dtype == bool))
    try:
        pair = np.array(y, dtype=float) if isinstance(y, tuple) else np.array(y, dtype=float).T
        time, status = pair
    except (TypeError, ValueError):
        raise InputError("y must be (time, status): two columns of numbers.") from None
    if pair.ndim != 2 or not np.isfinite(pair).all() or pair.min() < 0 or np.any(status % 1):
        raise InputError(
            "y must be (time, status), with finite times from 0, and status 0 for censoring and "
            "1, 2, ... for the causes."
        )
    return time, status.astype(int)
