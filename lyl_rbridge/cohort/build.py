"""Building the cohort: choosing rows, and reading each column in its role."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ..core.document import Row, RowCounts
from ..core.document.names import COMPLETE, IN_THE_ARMS, WITH_WEIGHT
from ..core.limits import require_within
from ..core.options import option
from ..core.options.reading import Reading
from ..core.options.settings import Settings
from ..core.types import Bools, Data, Floats, Name
from ..errors import InputError, UnknownColumn, concerning, listing
from ..features import Column, Features
from ..tables.labels import Labels, is_missing, match_level
from ..tables.names import folded, is_among
from ..tables.numbers import doubt_false_numbers
from ..tables.readers.dispatch import read_table
from ..tables.table import Table
from ..tables.times.rounding import on_the_clock
from ..tables.times.units import TimeUnit
from . import Cohort
from .arms import choose_arms
from .blanks import fill_blanks
from .completeness import Columns, check_flags, complete_rows
from .covariates import note_levels_that_sound_missing, read_covariate, subgroups, with_subgroups
from .eligibility import apply_rules
from .entrants import doubt_counts, read_entrants
from .flow import Flow
from .imputations import Sets, check_observed, read_sets, with_sets
from .people import note_repeated_people, read_identifiers, refuse_repeated_people
from .records.history import read_histories
from .records.linking import Linked, Links, link, note_earlier_records
from .restating import refuse_restated_arm, refuse_restated_outcome
from .status import Status, read_causes, read_status, with_events
from .stops import with_sustained_strategy
from .time_checks import check_ends
from .timeline import Timeline
from .varying import with_values_at_zero


@dataclass(frozen=True)
class Selection:
    """How the cohort relates to the rows that were given."""

    index: pd.Index
    kept: Bools
    counts: RowCounts
    flow: list[Row]
    time_unit: TimeUnit
    horizons: tuple[float, ...]
    landmark: float | None
    entry: Floats | None  # of the cohort, in days from 1970, if there are dates
    blank_spellings: dict[Name, list[str | None]]

    def place(self, subject: int) -> str:
        """A subject of the cohort as the user knows them: by line in a file, or else by row."""
        word = "line" if self.index.name == "line" else "row"
        return f"{word} {self.index[self.kept][subject]}"


def build_cohort(
    data: Data, settings: Settings, known_unit: str | None = None, links: Links | None = None
) -> tuple[Cohort, Selection]:
    """`known_unit` is that of the times, where the caller knows it and the data do not say."""
    linked = _open(data, settings, known_unit, links or Links())
    histories = None
    if settings.varying:
        histories = read_histories(linked.table, links or Links(), settings, known_unit)
        fixed = [one for one in settings.covariates if not is_among(one, settings.varying)]
        factors = [one for one in settings.categorical if not is_among(one, settings.varying)]
        settings = replace(settings, covariates=tuple(fixed), categorical=tuple(factors))
    sets = read_sets(linked.table, settings)
    flow = Flow(sets.first)
    apply_rules(flow, settings, list(linked.has_earlier))
    entrants = read_entrants(flow, settings, known_unit)
    table, sampled, treatment, arms = flow.table, flow.kept, entrants.treatment, entrants.arms
    timeline, weights = entrants.timeline, entrants.weights
    horizons = tuple(sorted(set(map(timeline.unit.horizon, settings.horizon))))
    ends, status = _outcomes(table, timeline, settings)
    factors = [table.column(name).name for name in settings.categorical]
    stacked = sets.stacked(sampled)
    covariates = {
        name: read_covariate(stacked, name, table.column(name).name in factors)
        for name in settings.covariates
    }
    for name, values in covariates.items():
        if not isinstance(values, Labels):  # each person counts once, however many imputations
            doubt_false_numbers(table, name, values[: len(table)])
    if settings.na_values is None:
        for name, values in covariates.items():
            note_levels_that_sound_missing(name, values)
    groups = {name: stacked.labels(name) for name in settings.by}
    imputed = _imputed_sets(sets, covariates, settings)
    units = {
        name: read_identifiers(table, name)
        for name in (settings.fold_column, settings.cluster, settings.id)
        if name is not None
    }
    roles = {settings.status: status.labels, settings.treatment: treatment}
    roles.pop(None, None)  # columns of dates leave no one without an outcome or an arm
    columns: Columns = {**timeline.given, **roles, **groups, **units, **weights, **covariates}
    lacking = {name: is_missing(values) for name, values in columns.items()}
    for name in {*groups, *covariates}:
        lacking[name] = lacking[name].reshape(imputed.stop, -1)[imputed].any(axis=0)
    check_flags(table, covariates, settings.missing)
    imputable = _imputable(table, settings)
    if settings.imputes:
        lacking = {name: rows for name, rows in lacking.items() if name not in imputable}
    complete, missing = complete_rows(table, columns, lacking, imputable, status, settings)
    in_each = np.tile(complete, imputed.stop)
    subsets = {str(name): subgroups(labels, in_each, name) for name, labels in groups.items()}
    treatment = treatment.rows(complete)
    choose_arms(replace(treatment, aliases=()), arms[1:], arms[0], settings.arm_column)
    features = with_subgroups(_features(covariates, in_each), subsets, treatment.codes, settings)
    causes = read_causes(status, complete, settings.merge_causes)
    if settings.id is not None:
        refuse_repeated_people(table, settings.id, units[settings.id])
    units = {name: labels.rows(complete) for name, labels in units.items()}
    folds, clusters = units.get(settings.fold_column), units.get(settings.cluster)
    check_ends(table, timeline, complete)
    cohort = Cohort(
        observed_time=on_the_clock(ends[complete], entrants.landmark, horizons),
        observed_status=causes.codes + 1,
        treatment=np.array([arms.index(level) for level in treatment.levels])[treatment.codes],
        covariates=_weighted(features, complete, weights.get(settings.weights)),
        causes=causes.levels,
        arms=arms,
        censored=", ".join(status.censored),
        treatment_name=str(settings.arm_column),
        folds=None if folds is None else folds.codes,
        fold_labels=() if folds is None else folds.levels,
        clusters=None if clusters is None else pd.factorize(clusters.codes)[0],
        groups=subsets,
        cause_aliases=causes.aliases,
        arm_aliases=treatment.aliases,
        is_lost=status.has_any_of(status.lost)[complete] if status.lost else None,
        desired=_desired(causes, settings),
        only_for_subgroups=tuple(range(len(covariates), len(features.columns))),
    )
    if len(imputed) > 1:
        cohort = with_sets(cohort, features, subsets, imputed)
    if settings.imputes or cohort.imputed:
        check_observed(cohort)
    if settings.id is None:
        note_repeated_people(cohort, table.rows(complete), settings)
    varying = [] if histories is None else histories.of(units[settings.id])
    cohort = with_values_at_zero(cohort, varying) if varying else cohort
    refuse_restated_outcome(cohort, horizons[-1])
    refuse_restated_arm(cohort)
    if settings.weights is not None:
        doubt_counts(cohort, settings.weights, weights[settings.weights][complete])
    if settings.stop is not None:
        rows = table.rows(complete), timeline.rows(complete)
        cohort = with_sustained_strategy(cohort, *rows, varying, settings, horizons)
    flow.keep(COMPLETE, complete)
    note_earlier_records(linked, sets.rows[0, flow.kept], settings)
    gaps = np.isnan(cohort.covariates.values)
    counts = RowCounts(
        given=len(flow.given),
        in_other_arms=flow.excluded(IN_THE_ARMS),
        with_zero_weight=flow.excluded(WITH_WEIGHT),
        dropped_for_missing=flow.excluded(COMPLETE),
        missing_by_column=missing,
        with_imputed_values=int(gaps.any(axis=1).sum()),
        imputed_by_column={
            name: int(count) for name, count in zip(features.names, gaps.sum(axis=0)) if count
        },
    )
    return cohort, Selection(
        flow.given.frame.index,
        flow.kept,
        counts,
        flow.steps,
        timeline.unit,
        horizons,
        entrants.landmark,
        None if timeline.entry is None else timeline.entry[complete],
        linked.table.blank_spellings,
    )


def _open(data: Data, settings: Settings, known_unit: str | None, links: Links) -> Linked:
    require_within(len(settings.covariates), "covariates", "The analysis", "Choose fewer.")
    derived = {folded(one.name) for one in links.columns}
    reading = settings.reading.only(lambda name: folded(name) not in derived)
    reading = replace(reading, if_present=[one.name for one in links.used_by(settings)])
    linked = link(_read_people(data, reading, settings), links, settings, known_unit)
    _check_roles(linked.table, settings)
    return replace(linked, table=fill_blanks(linked.table, settings))


def _read_people(data: Data, reading: Reading, settings: Settings) -> Table:
    """A covariate that changes is read from here too, if it is named as a covariate and is here."""
    roles = [*settings.outcome_columns, settings.start, settings.treatment, settings.id]
    if clash := [one for one in settings.varying if is_among(one, roles)]:
        raise InputError(f"{option('varying')} names {clash[0]!r}, which has another role.")
    is_read = [*settings.covariates, *settings.by, *settings.rule_columns]
    elsewhere = [one for one in settings.varying if not is_among(one, is_read)]
    while True:
        try:
            return read_table(data, reading.only(lambda name: not is_among(name, elsewhere)))
        except UnknownColumn as error:
            if not is_among(error.name, settings.varying) or is_among(error.name, elsewhere):
                raise
            elsewhere.append(error.name)


@concerning("no data")
def _check_roles(table: Table, settings: Settings) -> None:
    fixed = [one for one in settings.covariates if not is_among(one, settings.varying)]
    modelled = replace(settings, covariates=tuple(fixed)).modelled_columns
    used = pd.Index([table.column(name).name for name in modelled], dtype=object)
    if used.has_duplicates:
        raise InputError(
            f"{listing(used[used.duplicated()])} is given twice among the follow-up, status, "
            "treatment and covariates. Give each column one role."
        )
    for name in (one for one in settings.categorical if not is_among(one, settings.varying)):
        if table.column(name).name not in used[len(used) - len(fixed) :]:
            raise InputError(
                f"{option('categorical')} names {name!r}, which is not among the covariates."
            )
    if settings.id is not None and table.column(settings.id).name in used:
        raise InputError(
            f"{option('id')} names {settings.id!r}, which has another role. Give it only one."
        )
    if (name := settings.imputation_column) is not None and table.column(name).name in used:
        raise InputError(
            f"{option('imputation_column')} names {name!r}, which has another role. Check it."
        )
    outcome = used[: len(used) - len(fixed)]
    if settings.weights is not None and table.column(settings.weights).name in outcome:
        raise InputError(
            f"{option('weights')} names {settings.weights!r}, which has another role. Check it."
        )
    for name in settings.by:
        if table.column(name).name in outcome:
            raise InputError(
                f"{option('by')} cannot be {name!r}. Subgroups must be known before treatment."
            )
        if settings.cluster is not None and is_among(name, [settings.cluster]):
            raise InputError(
                f"{option('by')} cannot be {name!r}: one cluster gives no interval. To compare the "
                f"clusters, leave out {option('cluster')}."
            )


def _outcomes(table: Table, timeline: Timeline, settings: Settings) -> tuple[Floats, Status]:
    """When and how each follow-up ends."""
    if not settings.event:
        return timeline.end, read_status(table, settings.status, settings.censored, settings.lost)
    ends, first = timeline.first_events(list(settings.event.values()))
    status = None
    if settings.status is not None:
        status = read_status(table, settings.status, settings.censored, settings.lost)
    return ends, with_events(status, list(settings.event), first)


def _desired(causes: Labels, settings: Settings) -> tuple[int, ...]:
    named = {one: match_level(one, causes.levels, causes.aliases) for one in settings.desired}
    for one in (one for one in named if named[one] is None):
        raise InputError(
            f"{option('desired')} names {one!r}, which is none of the causes: "
            f"{listing(causes.levels)}. Name each good one on its own, after any merging."
        )
    return tuple(at for at, cause in enumerate(causes.levels) if cause in named.values())


def _imputable(table: Table, settings: Settings) -> list[Name]:
    """The covariates, as they are named in that role or in --by, unless they have another."""
    if settings.imputation_column is not None:
        return []
    fixed = [settings.weights, settings.cluster, settings.fold_column]
    columns = {table.column(name).name for name in settings.covariates}
    columns -= {table.column(name).name for name in fixed if name is not None}
    names = [*settings.covariates, *settings.by]
    return [name for name in names if table.column(name).name in columns]


@concerning("imputations")
def _imputed_sets(sets: Sets, covariates: Columns, settings: Settings) -> range:
    imputed = sets.imputed(list(covariates.values()))
    if settings.imputation_column is not None and len(imputed) < 2:
        raise InputError(
            f"{settings.imputation_column!r} holds one imputation. Rubin's rules need several."
        )
    return imputed


def _features(covariates: Columns, complete: Bools) -> Features:
    columns: list[tuple[Column, Any]] = []
    for name, values in covariates.items():
        if isinstance(values, Labels):
            labels = values.rows(complete)
            codes = np.where(labels.codes < 0, np.nan, labels.codes)
            columns.append((Column(str(name), labels.levels, aliases=labels.aliases), codes))
        else:
            columns.append((Column(str(name)), values[complete]))
    return Features.from_columns(int(complete.sum()), columns)


def _weighted(stacked: Features, complete: Bools, weights: Floats | None) -> Features:
    features = stacked.rows(slice(complete.sum()))
    if weights is None:
        return features
    return replace(features, weights=weights[complete] / weights[complete].mean())
