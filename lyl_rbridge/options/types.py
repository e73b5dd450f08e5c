"""The types of the options."""

import datetime
import os
from collections.abc import Hashable, Iterable, Mapping
from typing import Protocol, TypeVar, Union

import numpy as np
import pandas as pd

T = TypeVar("T")


class ConvertsToPandas(Protocol):
    def to_pandas(self) -> pd.DataFrame:
        """As polars' and Arrow's tables do."""


OneOrMore = Union[T, Iterable[T]]
Name = Hashable  # of a column
Level = Union[str, float]
Horizon = Union[float, datetime.timedelta, np.timedelta64]
Origin = Union[str, datetime.date]
FilePath = Union[str, os.PathLike[str]]
Data = Union[pd.DataFrame, ConvertsToPandas, Mapping[str, object], FilePath]
