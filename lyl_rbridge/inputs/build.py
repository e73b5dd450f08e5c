"""Building the cohort: choosing rows, and reading each column in its role."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..arrays import Bools, Floats
from ..errors import InputError, listing
from ..features import Column, Features
from ..notes import note
from ..settings import Settings
from .cohort import Cohort
from .covariates import read_covariate
from .follow_up import read_follow_up
from .limits import require_within
from .names import find_column
from .readers.files import read_file, refuse_unused
from .roles import choose_arms, choose_censored
from .table import Labels, Table


@dataclass(frozen=True)
class Selection:
    """How the cohort relates to the rows that were given."""

    index: pd.Index
    kept: Bools
    other_arms: int
    missing: dict[str, int]
    time_unit: str | None

    def place(self, subject: int) -> str:
        """A subject of the cohort as the user knows them: by line in a file, or else by row."""
        word = "line" if self.index.name == "line" else "row"
        return f"{word} {self.index[self.kept][subject]}"

    def summary(self) -> dict[str, Any]:
        dropped = int((~self.kept).sum()) - self.other_arms
        return {
            "given": len(self.kept),
            "in_other_arms": self.other_arms,
            "dropped_for_missing": dropped,
            "missing_by_column": self.missing,
        }


def build_cohort(data: Any, settings: Settings) -> tuple[Cohort, Selection]:
    given = _open(data, settings)
    arms_given = given.labels(settings.treatment)
    arms = choose_arms(arms_given.levels, settings.treated, settings.control, settings.treatment)
    in_pair = np.isin(arms_given.codes, [-1, *map(arms_given.levels.index, arms)])
    table, treatment = given.rows(in_pair), arms_given.rows(in_pair)

    follow_up, unit = read_follow_up(table, settings)
    status = table.labels(settings.status)
    factors = {table.column(name).name for name in settings.categorical}
    covariates = {
        name: read_covariate(table, name, table.column(name).name in factors)
        for name in settings.covariates
    }
    groups = {name: table.labels(name) for name in settings.by}
    units = {
        name: table.labels(name, merge_case=False)
        for name in (settings.fold_column, settings.cluster)
        if name is not None
    }
    roles = {settings.status: status, settings.treatment: treatment}
    complete, missing = _complete_rows(
        table, {**follow_up, **roles, **groups, **units, **covariates}, settings.missing
    )
    treatment, status = treatment.rows(complete), status.rows(complete)
    choose_arms(treatment.levels, arms[1], arms[0], settings.treatment)
    censored = choose_censored(status.levels, settings.censored, settings.status)
    causes = _causes(status, censored, settings.status)
    codes = np.array([causes.index(one) + 1 if one in causes else 0 for one in status.levels])
    units = {name: labels.rows(complete) for name, labels in units.items()}
    folds, clusters = units.get(settings.fold_column), units.get(settings.cluster)
    cohort = Cohort(
        time=_times(table, follow_up, complete),
        status=codes[status.codes],
        treatment=(treatment.codes == treatment.levels.index(arms[1])).astype(int),
        covariates=_features(covariates, complete),
        causes=causes,
        arms=arms,
        censored=", ".join(censored),
        treatment_name=str(settings.treatment),
        folds=None if folds is None else folds.codes,
        fold_labels=() if folds is None else folds.levels,
        clusters=None if clusters is None else pd.factorize(clusters.codes)[0],
        groups={str(name): subgroups(labels, complete, name) for name, labels in groups.items()},
    )
    kept = in_pair.copy()
    kept[in_pair] = complete
    return cohort, Selection(given.frame.index, kept, int((~in_pair).sum()), missing, unit)


def _open(data: Any, settings: Settings) -> Table:
    require_within(len(settings.covariates), "covariates", "The analysis", "Choose fewer.")
    outcome = [settings.time, settings.start, settings.end, settings.status, settings.treatment]
    modelled = [name for name in (*outcome, *settings.covariates) if name is not None]
    extra = [settings.fold_column, settings.cluster, *settings.by, *settings.categorical]
    wanted = modelled + [name for name in extra if name is not None]
    if isinstance(data, (str, os.PathLike)):
        table = read_file(Path(data), wanted, settings)
    elif isinstance(data, pd.DataFrame):
        refuse_unused(settings, encoding=True, sheet=True, na_values=True)
        positions = sorted({find_column(name, list(data.columns)) for name in wanted})
        require_within(len(data), "rows", "The table", "Analyse a sample.")
        table = Table(data.iloc[:, positions], settings.decimal)
    else:
        raise InputError(f"Give a pandas DataFrame or a file's path, not {type(data).__name__}.")
    if len(table) == 0:
        raise InputError("The table has no rows.")
    require_within(len(table), "rows", "The table", "Analyse a sample.")
    used = pd.Index([table.column(name).name for name in modelled], dtype=object)
    if used.has_duplicates:
        raise InputError(
            f"{listing(used[used.duplicated()])} is given twice among the follow-up, status, "
            "treatment and covariates. Give each column one role."
        )
    for name in settings.categorical:
        if table.column(name).name not in used[len(used) - len(settings.covariates) :]:
            raise InputError(f"--categorical names {name!r}, which is not among the covariates.")
    for name in settings.by:
        if table.column(name).name in used[: len(used) - len(settings.covariates)]:
            raise InputError(f"--by cannot be {name!r}. Subgroups must be known before treatment.")
    return table


def _complete_rows(
    table: Table, columns: dict[Any, Floats | Labels], policy: str
) -> tuple[Bools, dict[str, int]]:
    absent = {
        name: values.codes < 0 if isinstance(values, Labels) else np.isnan(values)
        for name, values in columns.items()
    }
    counts = {name: int(rows.sum()) for name, rows in absent.items() if rows.any()}
    incomplete = np.any(list(absent.values()), axis=0)
    if counts:
        spelt = {name: table.missing_spellings.get(table.column(name).name) for name in counts}
        found = ", ".join(
            f"{count:,} in {name!r}"
            + (f" (spelt {listing(spelt[name] or [])})" * bool(spelt[name]))
            for name, count in counts.items()
        )
        may_be_level = any(spelt[name] and isinstance(columns[name], Labels) for name in counts)
        hint = " If a spelling is a real level, list the true ones with --na-values." * may_be_level
        if policy == "error" or incomplete.all():
            remedy = "every row lacks some" if incomplete.all() else "give --missing drop"
            raise InputError(
                f"Values are missing: {found}; see {table.where(incomplete)}. "
                f"Impute them or leave the columns out; to leave the rows out, {remedy}.{hint}"
            )
        note(
            f"{int(incomplete.sum()):,} of {len(table):,} rows were dropped for missing values: "
            f"{found}. The result is for the complete rows, which may differ from the rest; "
            f"consider imputing.{hint}"
        )
    return ~incomplete, {str(name): count for name, count in counts.items()}


def _causes(status: Labels, censored: tuple[str, ...], column: Any) -> tuple[str, ...]:
    causes = tuple(level for level in status.levels if level not in censored)
    if not causes:
        raise InputError(f"Every row of {column!r} is censored. Events are needed.")
    require_within(len(causes), "causes", repr(column), "Is it the status? If so, group causes.")
    return causes


def _times(table: Table, follow_up: dict[Any, Floats], complete: Bools) -> Floats:
    *start, time = follow_up.values()
    if start:
        # To the millisecond, so that equal spans tie exactly.
        time = np.round((time - start[0]) * 86_400_000) / 86_400_000
    for fault, rows in (("negative", time < 0), ("infinite", time > 1e100)):
        if (rows := rows & complete).any():
            raise InputError(
                f"The follow-up in {listing(follow_up)} is {fault} in {table.where(rows)}: "
                f"{listing((f'{one:g}' for one in time[rows][:5]), quoted=False)}. "
                "Mend or remove those rows."
            )
    return time[complete]


def _features(covariates: dict[Any, Floats | Labels], complete: Bools) -> Features:
    columns: list[tuple[Column, Any]] = []
    for name, values in covariates.items():
        if isinstance(values, Labels):
            labels = values.rows(complete)
            columns.append((Column(str(name), labels.levels), labels.codes))
        else:
            columns.append((Column(str(name)), values[complete]))
    return Features.from_columns(int(complete.sum()), columns)


def subgroups(labels: Labels, kept: Bools, name: Any) -> Labels:
    groups = labels.rows(kept)
    require_within(len(groups.levels), "subgroups", repr(name), "Cut it into groups first.")
    if len(groups.levels) < 2:
        raise InputError(f"{name!r} has one value, so it makes no subgroups.")
    return groups
