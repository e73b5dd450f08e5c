"""Rows with missing values: refused, or dropped and reported."""

from collections.abc import Mapping, Sequence

import numpy as np

from ..common.arrays import Bools, Floats
from ..errors import InputError, concerning, listing
from ..notes import doubt, note
from ..notes.about_data import blank_remedy, missing_values, spelling_hint
from ..options.settings import Settings
from ..options.spelling import option
from ..options.types import Name
from .blanks import is_flag, only_value
from .labels import Labels, is_missing
from .selective_gaps import Contrast, contrast_by_outcome
from .status import Status, blank_advice
from .table import Table

Columns = Mapping[Name, Floats | Labels]


@concerning("missing")
def check_flags(table: Table, covariates: Columns, policy: str) -> None:
    for name, values in covariates.items():
        if (value := only_value(values)) is None:
            continue
        if policy != "drop" and is_flag(name, values):
            spelt = table.missing_spellings.get(table.column(name).name)
            raise InputError(
                f"{name!r} holds only {value!r} and {is_missing(values).sum():,} blanks"
                f"{f' (spelt {listing(spelt)})' if spelt else ''}, as a flag does. "
                f"{blank_remedy(name, value)} Otherwise leave the column out."
                + spelling_hint(bool(spelt))
            )
        doubt("only_value", name, is_flag(name, values), value=value, dropped=policy == "drop")


@concerning("missing")
def complete_rows(
    table: Table,
    columns: Columns,
    absent: dict[Name, Bools],
    imputable: Sequence[Name],
    status: Status,
    settings: Settings,
) -> tuple[Bools, dict[str, int]]:
    """The rows in which nothing is `absent`, and how many lack each column."""
    policy = settings.missing
    counts = {str(name): int(rows.sum()) for name, rows in absent.items() if rows.any()}
    incomplete = np.any(list(absent.values()), axis=0)
    if not counts:
        return ~incomplete, {}
    spelt = {name: table.missing_spellings.get(table.column(name).name) for name in columns}
    spellings = {str(name): texts for name, texts in spelt.items() if texts and str(name) in counts}
    may_be_levels = any(
        isinstance(values, Labels) and str(name) in spellings for name, values in columns.items()
    )
    objection = _objection_to_dropping(incomplete, status)
    can_be_imputed = [
        name in imputable and not is_flag(name, columns[name])
        for name, rows in absent.items()
        if rows.any()
    ]
    contrast = contrast_by_outcome(table, incomplete, settings)
    if policy in ("error", "impute") or objection:
        remedy = _remedy(policy, can_be_imputed)
        if contrast:
            remedy = _remedy_without_dropping(contrast, all(can_be_imputed))
        if _are_notes(incomplete, absent):
            remedy = f"The last rows look like notes or totals. If they are, remove them. {remedy}"
        raise InputError(
            f"Values are missing: {missing_values(counts, spellings)}; "
            f"see {table.where(incomplete)}. {objection or remedy}{spelling_hint(may_be_levels)}"
        )
    if contrast:
        doubt("dropped_by_outcome", columns=list(counts), contrast=str(contrast))
    note(
        "rows_dropped",
        dropped=incomplete.sum(),
        rows=len(table),
        counts=counts,
        spellings=spellings,
        may_be_levels=may_be_levels,
        imputable=any(can_be_imputed),
    )
    return ~incomplete, counts


def _remedy_without_dropping(contrast: Contrast, can_be_imputed: bool) -> str:
    imputing = f", or impute them with {option('missing', 'impute')}" if can_be_imputed else ""
    return (
        f"They are missing for {contrast}, so leaving those rows out would bias every estimate. "
        f"Fill the values in{imputing}."
    )


def _remedy(policy: str, can_be_imputed: list[bool]) -> str:
    if policy == "impute":
        return (
            "Only covariates are imputed. Mend those rows, or to leave them out give "
            f"{option('missing', 'impute-or-drop')}."
        )
    if not any(can_be_imputed):
        return f"Mend those rows, or to leave them out give {option('missing', 'drop')}."
    if all(can_be_imputed):
        return (
            f"To impute covariates, give {option('missing', 'impute')}; to leave the rows out, "
            f"{option('missing', 'drop')}."
        )
    return (
        f"To leave the rows out, give {option('missing', 'drop')}; to impute the covariates and "
        f"leave out only the rest, {option('missing', 'impute-or-drop')}."
    )


def _are_notes(incomplete: Bools, absent: dict[Name, Bools]) -> bool:
    count = int(incomplete.sum())
    lacking = np.sum([rows[-count:] for rows in absent.values()], axis=0)
    return count <= 5 and bool((lacking > 1).all())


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
        return f"No one else is censored. {blank_advice()} Otherwise mend those rows."
    return None
