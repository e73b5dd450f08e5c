"""Numbers with value labels, which may be codes of a factor or true numbers with a few remarks."""

import numpy as np

from ..common.arrays import Floats
from ..errors import InputError
from ..notes import doubt
from ..options.spelling import option
from ..options.types import Name
from .cells import SOUNDS_MISSING
from .labels import label
from .table import Table


def is_mostly_labelled(table: Table, name: Name) -> bool:
    column = table.column(name)
    if not (labels := table.value_labels.get(column.name)):
        return False
    has_label = [label(one) in labels for one in column.dropna().unique()]
    return sum(has_label) > len(has_label) / 2


def check_labelled_values(table: Table, name: Name, values: Floats) -> None:
    """A label on a number may only describe it, as "85 or older" does, or stand for no number."""
    if not (labels := table.value_labels.get(table.column(name).name)):
        return
    distinct = np.unique(values[~np.isnan(values)])
    has_label = np.array([label(one) in labels for one in distinct], dtype=bool)
    others = distinct[~has_label]
    for value in distinct[has_label]:
        code = label(value)
        if SOUNDS_MISSING.search(labels[code]):
            raise InputError(
                f"In {name!r}, {code} is labelled {labels[code]!r}. As a number it would mislead. "
                f"To make it missing, give {option('na_values', {name: code})}."
            )
        if len(others) and np.abs(others - value).min() > max(np.ptp(others) / 5, 1):
            doubt("labelled_number", name, code=code, label=labels[code])
