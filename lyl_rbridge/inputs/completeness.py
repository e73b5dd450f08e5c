"""Rows with missing values: refused, or dropped and reported."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..arrays import Bools, Floats
from ..errors import InputError, listing
from ..notes import note
from .labels import Labels
from .status import BLANK_ADVICE, Status
from .table import Table

Columns = Mapping[Any, Floats | Labels]


def complete_rows(
    table: Table, columns: Columns, status: Status, policy: str
) -> tuple[Bools, dict[str, int]]:
    """The rows that have all of `columns`, and how many lack each."""
    absent = {
        name: values.codes < 0 if isinstance(values, Labels) else np.isnan(values)
        for name, values in columns.items()
    }
    counts = {name: int(rows.sum()) for name, rows in absent.items() if rows.any()}
    incomplete = np.any(list(absent.values()), axis=0)
    if not counts:
        return ~incomplete, {}
    found, hint = _describe(table, columns, counts)
    objection = _objection_to_dropping(incomplete, status)
    if policy == "error" or objection:
        remedy = "Impute them or leave the columns out; to leave the rows out, give --missing drop."
        if _are_notes(incomplete, absent):
            remedy = f"The last rows look like notes or totals. If they are, remove them. {remedy}"
        raise InputError(
            f"Values are missing: {found}; see {table.where(incomplete)}. "
            f"{objection or remedy}{hint}"
        )
    note(
        f"{int(incomplete.sum()):,} of {len(table):,} rows were dropped for missing values: "
        f"{found}. The result is for the complete rows, which may differ from the rest; "
        f"consider imputing.{hint}"
    )
    return ~incomplete, {str(name): count for name, count in counts.items()}


def _are_notes(incomplete: Bools, absent: dict[Any, Bools]) -> bool:
    count = int(incomplete.sum())
    lacking = np.sum([rows[-count:] for rows in absent.values()], axis=0)
    return count <= 5 and bool((lacking > 1).all())


def _describe(table: Table, columns: Columns, counts: dict[Any, int]) -> tuple[str, str]:
    parts, hint = [], ""
    for name, count in counts.items():
        parts.append(f"{count:,} in {name!r}")
        if spelt := table.missing_spellings.get(table.column(name).name):
            parts[-1] += f" (spelt {listing(spelt)})"
            if isinstance(columns[name], Labels):
                hint = " If a spelling is a real level, list the true ones with --na-values."
    return ", ".join(parts), hint


def _objection_to_dropping(incomplete: Bools, status: Status) -> str | None:
    if incomplete.all():
        return "Every row lacks some. Impute them, or leave the columns out."
    if status.is_censored[~incomplete].any():
        return None
    if status.is_censored.any():
        return (
            "Every censored subject is among them, and without those the time lost would be "
            "overstated. Fill the values in; for an end date, give the day that follow-up ended."
        )
    if (status.labels.codes < 0).any():
        return f"No one else is censored. {BLANK_ADVICE} Otherwise mend those rows."
    return None
