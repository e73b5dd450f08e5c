"""The X and y of a learner used on its own. Types are taken as given, and nothing is guessed.

Some messages hold the phrases by which scikit-learn's checks know them. Its own error and warning
are used if the caller has loaded it.
"""

import re
import sys
import warnings
from collections.abc import Mapping
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from ..core.types import Floats, Ints
from ..errors import InputError, LylWarning, listing, suggestion
from ..features import Column, Features

_TIME = re.compile("time|day|week|month|year|duration", re.IGNORECASE)
_STATUS = re.compile("stat|event|cause|outcome", re.IGNORECASE)
# A column with more values than this, and more than the other one has, is no status.
MOST_LIKELY_CAUSES = 10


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


def not_fitted_error() -> type[InputError]:
    exceptions = sys.modules.get("sklearn.exceptions")
    return _also_ours(exceptions.NotFittedError) if exceptions else InputError


@cache
def _also_ours(error: type[Exception]) -> type[InputError]:
    def reduce(self: InputError) -> tuple[type[InputError], tuple[object, ...]]:
        return InputError, self.args  # a class made here has no name to be pickled by

    return type(error.__name__, (InputError, error), {"__reduce__": reduce})


def conversion_warning() -> type[Warning]:
    return getattr(sys.modules.get("sklearn.exceptions"), "DataConversionWarning", LylWarning)


def require_same_rows(rows: int, outcome_rows: int) -> None:
    if rows != outcome_rows:
        raise InputError(
            f"X has {rows} rows and y has {outcome_rows}. Give both a row for each subject."
        )


def read_vector(y: Any) -> np.ndarray:
    if y is None:
        raise InputError("This learner requires y to be passed, but the target y is None.")
    values = np.asarray(y)
    if values.ndim == 2 and values.shape[1] == 1:
        message = "A column-vector y was passed when a 1d array was expected. It was taken as one."
        warnings.warn(message, conversion_warning(), stacklevel=4)
        values = values[:, 0]
    if values.ndim != 1:
        raise InputError(f"y should be a 1d array, and has the shape {values.shape}.")
    if len(values) == 0:
        raise InputError("y has no rows.")
    return values


def read_numbers(y: Any) -> Floats:
    outcome = encode_frame({"y": read_vector(y)})
    if outcome.columns[0].levels is not None:
        raise InputError("y must hold numbers. For classes, use a classifier.")
    return outcome.values[:, 0]


def read_classes(y: Any) -> tuple[np.ndarray, Ints]:
    """The two classes, and each row's position among them."""
    values = read_vector(y)
    encode_frame({"y": values})  # refuses missing values
    classes, codes = np.unique(values, return_inverse=True)
    if len(classes) == 2:
        return classes, codes
    if len(classes) == 1:
        cause = "That is one class."
    elif classes.dtype.kind == "f" and np.any(classes % 1):
        cause = "Unknown label type: continuous. For a number, use a regressor."
    else:
        cause = "Only binary classification is supported."
    raise InputError(f"y must have two classes, and has {listing(classes)}. {cause}")


def survival_outcome(time: Any, status: Any) -> np.ndarray:
    """A hazard learner's y with one entry for each subject, which scikit-learn can split.

    Parameters
    ----------
    time
        Each subject's follow-up.
    status
        0 for censoring, and 1, 2, ... for the causes.

    Examples
    --------
    >>> len(lyl.learners.survival_outcome([3.0, 5.5, 2.0], [1, 0, 2]))
    3
    """
    time, status = read_survival_outcome((time, status))
    outcome = np.empty(len(time), [("status", int), ("time", float)])
    outcome["status"], outcome["time"] = status, time
    return outcome


def read_survival_outcome(y: Any) -> tuple[Floats, Ints]:
    """From a pair, two columns, or a structured array such as scikit-survival's."""
    if getattr(getattr(y, "dtype", None), "names", None):
        y = _time_and_status(pd.DataFrame(y), by_position=False)
    elif isinstance(y, pd.DataFrame):
        y = _time_and_status(y, by_position=True)
    try:
        pair = np.array(y, dtype=float) if isinstance(y, tuple) else np.array(y, dtype=float).T
        time, status = pair
    except (TypeError, ValueError):
        raise InputError("y must be (time, status): two columns of numbers.") from None
    if pair.ndim != 2 or not np.isfinite(pair).all() or np.any(pair < 0) or np.any(status % 1):
        raise InputError(
            "y must be (time, status), with finite times from 0, and status 0 for censoring and "
            "1, 2, ... for the causes."
        )
    if (causes := len(np.unique(status))) > max(len(np.unique(time)), MOST_LIKELY_CAUSES):
        raise InputError(
            f"y must be (time, status), and its status has {causes} values. Swap them."
        )
    return time, status.astype(int)


def _time_and_status(y: pd.DataFrame, by_position: bool) -> tuple[pd.Series, ...]:
    """A structured array has its status first in scikit-survival, and its time first elsewhere."""
    columns = tuple(column for _, column in y.items())
    if len(columns) != 2:
        return columns
    signs_of_status = [
        [one.dtype.kind == "b" for one in columns],
        [bool(_STATUS.search(str(name))) and not _TIME.search(str(name)) for name in y],
        [not _TIME.search(str(name)) for name in y],
        [False, True] if by_position else [one.nunique() <= MOST_LIKELY_CAUSES for one in columns],
        [one.dtype.kind in "iu" for one in columns],
    ]
    for first, second in signs_of_status:
        if first != second:
            return columns[::-1] if first else columns
    raise InputError(f"In y, name {listing(y.columns)} 'time' and 'status', to tell them apart.")
