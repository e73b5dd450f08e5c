"""New people's covariates, read as the cohort's were."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ..common.arrays import Floats
from ..document import Provenance
from ..errors import InputError, UnknownColumn, listing
from ..inputs.blanks import with_blanks_filled
from ..inputs.labels import match_level
from ..inputs.measurements import limits_as_numbers
from ..inputs.names import folded, is_among, person_column
from ..inputs.readers.dispatch import read_table
from ..inputs.table import Table, mend_words
from ..inputs.value_labels import check_labelled_values
from ..maths.effect_model import Coding
from ..notes import gather_notes, note, without_notes
from ..options.reading import Reading
from ..options.settings import checked_option
from ..options.spelling import option
from ..options.types import Data, Name


@dataclass(frozen=True)
class NewRows:
    """`is_outside` has a column for each number, and says where it left the cohort's range."""

    values: Floats
    index: pd.Index
    is_outside: pd.DataFrame
    identifiers: pd.Series | None


def read_new_rows(
    data: Data,
    codings: list[Coding],
    cohort: Provenance,
    identifier: Name | None,
    spelling: Mapping[str, Any],
) -> NewRows:
    settings = cohort["settings"]
    table = _read(data, codings, cohort, identifier, spelling)
    if identifier is None and (at := person_column(list(table.frame.columns))) is not None:
        identifier = table.frame.columns[at]
        with gather_notes():  # again, now that 007 must not become 7
            table = _read(data, codings, cohort, identifier, spelling)
    for name, value in settings["blank_means"].items():
        if is_among(name, [one.column.name for one in codings]):
            table = with_blanks_filled(table, name, value)
    columns = {one.column.name: _column(table, one) for one in codings}
    _check_missing(table, columns, settings["missing"])
    is_outside = {}
    for coding in (one for one in codings if one.limits):
        name, (low, high) = coding.column.name, coding.limits
        slack = 1e-6 * max(abs(low), abs(high))  # for single precision
        is_outside[name] = rows = (columns[name] < low - slack) | (columns[name] > high + slack)
        if rows.any():
            note("outside_the_cohort", name, rows=table.where(rows), low=low, high=high)
    return NewRows(
        np.column_stack(list(columns.values())),
        table.frame.index,
        pd.DataFrame(is_outside, table.frame.index),
        None if identifier is None else table.column(identifier),
    )


def _read(
    data: Data,
    codings: list[Coding],
    cohort: Provenance,
    identifier: Name | None,
    spelling: Mapping[str, Any],
) -> Table:
    """An encoding or a sheet belongs to a file, so the cohort's are not used."""
    extra = [] if identifier is None else [identifier]
    names = [one.column.name for one in codings]
    factors = [one.column.name for one in codings if one.column.levels]
    as_before = {name: cohort["settings"][name] for name in ("decimal", "na_values")}
    reading = Reading(names + extra, factors + extra, id=identifier, **as_before)
    given = {name: checked_option(name, one) for name, one in spelling.items() if one is not None}
    if "na_values" in given:
        given["na_values"] = [*(reading.na_values or ()), *given["na_values"]]
    reading = replace(reading, **given)
    try:
        # The cohort's codes for a missing value need not occur among a few new people.
        with without_notes("unmatched_na_values"):
            return read_table(data, reading)
    except UnknownColumn as error:
        if folded(error.name) in [folded(one["column"]) for one in cohort["derived"]]:
            error.args = (f"{error} The study derived it from records. Add it to this table.",)
        raise


def _column(table: Table, coding: Coding) -> Floats:
    column = coding.column
    if column.levels is None:
        mark = f" The decimal mark is {table.decimal!r}, unless you give {option('decimal')}."
        values, is_word = limits_as_numbers(table, column.name)
        table.refuse_words(column.name, is_word, mend_words() + (mark if table.decimal else ""))
        if (infinite := np.isinf(values)).any():
            raise InputError(f"{column.name!r} is infinite in {table.where(infinite)}. Mend that.")
        check_labelled_values(table, column.name, values)
        return values
    labels = table.labels(column.name, merge_case=False)
    levels = [match_level(one, column.levels, column.aliases) for one in labels.levels]
    if unseen := [code for code, level in enumerate(levels) if level is None]:
        raise InputError(
            f"{column.name!r} has {listing(labels.levels[code] for code in unseen)} in "
            f"{table.where(np.isin(labels.codes, unseen))}, and no one in the cohort had that. "
            f"Its levels are {listing(column.levels, 20)}. Mend those rows, or leave them out."
        )
    return np.array([*map(column.levels.index, levels), np.nan])[labels.codes]


def _check_missing(table: Table, columns: dict[str, Floats], policy: str) -> None:
    """A cohort that was allowed missing values allows them here, but nothing is imputed."""
    lacking = {name: np.isnan(values) for name, values in columns.items() if np.isnan(values).any()}
    if not lacking:
        return
    rows = table.where(np.any(list(lacking.values()), axis=0))
    if policy == "error":
        raise InputError(
            f"Values of {listing(lacking)} are missing in {rows}. Fill them in, or leave those "
            "rows out."
        )
    note("not_predicted", columns=list(lacking), rows=rows)
