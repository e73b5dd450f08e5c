"""Deciding whether a covariate is a number or a factor, or no covariate at all."""

import re
from typing import Any

import numpy as np
import pandas as pd

from ..common.arrays import Floats
from ..errors import InputError, concerning, listing
from ..notes import note
from ..options.spelling import option
from ..options.types import Name
from .cells import SOUNDS_MISSING
from .labels import Labels
from .limits import require_within
from .measurements import limits_as_numbers
from .table import Table, mend_words
from .value_labels import check_labelled_values, is_mostly_labelled

MOST_NUMBERS_IN_A_FACTOR = 5  # beside words, as in 0, 1 and 2+
_IDENTIFIER = re.compile(r"(^|[^a-z]|patient|person|subject)(id|pid|pnr|cpr|lopnr|ssn)$")


def read_covariate(table: Table, name: Name, categorical: bool) -> Floats | Labels:
    with concerning("covariate", name):
        return _number_or_factor(table, name, categorical)


def _number_or_factor(table: Table, name: Name, categorical: bool) -> Floats | Labels:
    dtype = table.column(name).dtype
    if dtype.kind in "Mm":
        raise InputError(f"{name!r} holds dates or durations. Make it a number, such as the year.")
    if categorical or dtype.kind == "b" or isinstance(dtype, pd.CategoricalDtype):
        return _factor(table, name)
    values, is_word = table.try_numbers(name)
    if is_mostly_labelled(table, name):
        return _factor(table, name)
    if is_word.any() and len(np.unique(values[~np.isnan(values)])) > MOST_NUMBERS_IN_A_FACTOR:
        values, is_word = limits_as_numbers(table, name)
    if not is_word.any():
        check_labelled_values(table, name, values)
        _check_number(table, name, values)
        return values
    if _has_stray_words(table, name, values, is_word):
        table.refuse_words(
            name, is_word, f"{mend_words()} If it is a factor, give {option('categorical')}."
        )
    return _factor(table, name)


def note_levels_that_sound_missing(name: Name, values: Floats | Labels) -> None:
    if isinstance(values, Labels) and (
        levels := list(filter(SOUNDS_MISSING.search, values.levels))
    ):
        note("level_sounds_missing", name, levels=levels)


def _has_stray_words(table: Table, name: Name, values: Floats, is_word: Any) -> bool:
    """Levels such as 0, 1 and 2+ make a factor; `unknown` among ages or among 0 and 1 does not."""
    known = values[~np.isnan(values)]
    share = len(known) / (len(known) + is_word.sum())
    if len(np.unique(known)) > MOST_NUMBERS_IN_A_FACTOR:
        return share >= 0.5
    words = pd.unique(table.column(name).to_numpy(object)[is_word])
    return share >= 0.9 and not all(re.search("[0-9]", str(word)) for word in words)


def _factor(table: Table, name: Name) -> Labels:
    labels = table.labels(name)
    remedy = (
        "If it is an identifier, a date or free text, leave it out. Otherwise group its levels."
    )
    if len(labels.levels) > max(len(table) / 2, 10):
        raise InputError(
            f"{name!r} has {len(labels.levels):,} different values in {len(table):,} rows, such as "
            f"{listing(labels.levels[:3])}. {remedy}"
        )
    require_within(len(labels.levels), "levels", repr(name), remedy)
    return labels


def _check_number(table: Table, name: Name, values: Floats) -> None:
    if (unusable := np.abs(values) > 1e100).any():
        raise InputError(f"{name!r} is infinite in {table.where(unusable)}. Mend those values.")
    if len(values) < 30 or np.any(values % 1 != 0) or len(np.unique(values)) < len(values):
        return
    if _IDENTIFIER.search(str(name).casefold()):
        raise InputError(
            f"{name!r} looks like an identifier: each row has a whole number of its own. "
            "Leave it out of the covariates, or rename it if it is none."
        )
    if np.ptp(values) < 3 * len(values):
        note("identifier_as_covariate", name)
