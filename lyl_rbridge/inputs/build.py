"""Building the cohort: choosing rows, and reading each column in its role."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ..arrays import Bools, Floats
from ..document import RowCounts
from ..errors import InputError, listing
from ..features import Column, Features
from ..option_types import Data, Name
from ..settings import Settings
from .arms import choose_arms
from .cohort import Cohort
from .completeness import Columns, complete_rows
from .covariates import read_covariate
from .dates import read_dates
from .durations import read_durations
from .labels import Labels
from .limits import require_within
from .people import note_repeated_people, read_identifiers, refuse_repeated_people
from .readers.dispatch import read_table
from .restating import refuse_restated_outcome
from .status import read_causes, read_status
from .table import Table
from .units import TimeUnit
from .weights import read_weights


@dataclass(frozen=True)
class Selection:
    """How the cohort relates to the rows that were given."""

    index: pd.Index
    kept: Bools
    counts: RowCounts
    time_unit: TimeUnit
    horizons: tuple[float, ...]

    def place(self, subject: int) -> str:
        """A subject of the cohort as the user knows them: by line in a file, or else by row."""
        word = "line" if self.index.name == "line" else "row"
        return f"{word} {self.index[self.kept][subject]}"


def build_cohort(
    data: Data, settings: Settings, known_unit: str | None = None
) -> tuple[Cohort, Selection]:
    """`known_unit` is that of the times, where the caller knows it and the data do not say."""
    given = _open(data, settings)
    arms_given = given.labels(settings.treatment)
    arms = choose_arms(arms_given, settings.treated, settings.control, settings.treatment)
    in_arms = np.isin(arms_given.codes, [-1, *map(arms_given.levels.index, arms)])
    sampled, weights = _sampled(given, in_arms, settings.weights)
    table, treatment = given.rows(sampled), arms_given.rows(sampled)
    if absent := [arm for arm in arms if arm not in treatment.levels]:
        raise InputError(f"Every weight in the arm {listing(absent)} is 0. Check the weights.")

    follow_up, unit = _follow_up(table, settings, known_unit)
    horizons = tuple(sorted(set(map(unit.horizon, settings.horizon))))
    status = read_status(table, settings.status, settings.censored)
    factors = {table.column(name).name for name in settings.categorical}
    covariates = {
        name: read_covariate(table, name, table.column(name).name in factors)
        for name in settings.covariates
    }
    groups = {name: table.labels(name) for name in settings.by}
    units = {
        name: read_identifiers(table, name)
        for name in (settings.fold_column, settings.cluster, settings.id)
        if name is not None
    }
    roles = {settings.status: status.labels, settings.treatment: treatment}
    columns: Columns = {**follow_up, **roles, **groups, **units, **weights, **covariates}
    complete, missing = complete_rows(table, columns, status, settings.missing)
    treatment = treatment.rows(complete)
    choose_arms(replace(treatment, aliases=()), arms[1:], arms[0], settings.treatment)
    causes = read_causes(status, complete, settings.merge_causes)
    if settings.id is not None:
        refuse_repeated_people(table, settings.id, units[settings.id])
    units = {name: labels.rows(complete) for name, labels in units.items()}
    folds, clusters = units.get(settings.fold_column), units.get(settings.cluster)
    cohort = Cohort(
        time=unit.times(_times(table, follow_up, complete)),
        status=causes.codes + 1,
        treatment=np.array([arms.index(level) for level in treatment.levels])[treatment.codes],
        covariates=_features(covariates, complete, weights.get(settings.weights)),
        causes=causes.levels,
        arms=arms,
        censored=", ".join(status.censored),
        treatment_name=str(settings.treatment),
        folds=None if folds is None else folds.codes,
        fold_labels=() if folds is None else folds.levels,
        clusters=None if clusters is None else pd.factorize(clusters.codes)[0],
        groups={str(name): subgroups(labels, complete, name) for name, labels in groups.items()},
        cause_aliases=causes.aliases,
        arm_aliases=treatment.aliases,
    )
    if settings.id is None:
        note_repeated_people(cohort, settings.cluster)
    refuse_restated_outcome(cohort, horizons[-1])
    kept = sampled.copy()
    kept[sampled] = complete
    counts = RowCounts(
        given=len(kept),
        in_other_arms=int(np.sum(~in_arms)),
        with_zero_weight=int(np.sum(in_arms & ~sampled)),
        dropped_for_missing=int(np.sum(~complete)),
        missing_by_column=missing,
    )
    return cohort, Selection(given.frame.index, kept, counts, unit, horizons)


def _open(data: Data, settings: Settings) -> Table:
    require_within(len(settings.covariates), "covariates", "The analysis", "Choose fewer.")
    table = read_table(data, settings)
    used = pd.Index([table.column(name).name for name in settings.modelled_columns], dtype=object)
    if used.has_duplicates:
        raise InputError(
            f"{listing(used[used.duplicated()])} is given twice among the follow-up, status, "
            "treatment and covariates. Give each column one role."
        )
    for name in settings.categorical:
        if table.column(name).name not in used[len(used) - len(settings.covariates) :]:
            raise InputError(f"--categorical names {name!r}, which is not among the covariates.")
    if settings.id is not None and table.column(settings.id).name in used:
        raise InputError(f"--id names {settings.id!r}, which has another role. Give it only one.")
    outcome = used[: len(used) - len(settings.covariates)]
    if settings.weights is not None and table.column(settings.weights).name in outcome:
        raise InputError(f"--weights names {settings.weights!r}, which has another role. Check it.")
    for name in settings.by:
        if table.column(name).name in outcome:
            raise InputError(f"--by cannot be {name!r}. Subgroups must be known before treatment.")
    return table


def _sampled(given: Table, in_arms: Bools, name: Name | None) -> tuple[Bools, dict[Name, Floats]]:
    """The rows that stand for anyone, and their column of weights if there is one."""
    if name is None:
        return in_arms, {}
    weights, sampled = read_weights(given.rows(in_arms), name), in_arms.copy()
    sampled[in_arms] = weights != 0
    return sampled, {name: weights[weights != 0]}


def _follow_up(
    table: Table, settings: Settings, known_unit: str | None
) -> tuple[dict[Name, Floats], TimeUnit]:
    """The column of times, or the two of dates."""
    if settings.time is None:
        return read_dates(table, settings), TimeUnit("days", settings.time_unit)
    times, unit = read_durations(table, settings.time)
    return {settings.time: times}, TimeUnit(known_unit or unit, settings.time_unit)


def _times(table: Table, follow_up: dict[Name, Floats], complete: Bools) -> Floats:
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


def _features(
    covariates: dict[Name, Floats | Labels], complete: Bools, weights: Floats | None
) -> Features:
    columns: list[tuple[Column, Any]] = []
    for name, values in covariates.items():
        if isinstance(values, Labels):
            labels = values.rows(complete)
            columns.append((Column(str(name), labels.levels, aliases=labels.aliases), labels.codes))
        else:
            columns.append((Column(str(name)), values[complete]))
    features = Features.from_columns(int(complete.sum()), columns)
    if weights is None:
        return features
    return replace(features, weights=weights[complete] / weights[complete].mean())


def subgroups(labels: Labels, kept: Bools, name: Name) -> Labels:
    groups = labels.rows(kept)
    require_within(len(groups.levels), "subgroups", repr(name), "Cut it into groups first.")
    if len(groups.levels) < 2:
        raise InputError(f"{name!r} has one value, so it makes no subgroups.")
    return groups
