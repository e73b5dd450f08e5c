"""Reading the records that a study needs, and finding those that a column takes."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...core.notes import doubt
from ...core.options.rules import columns_in, parse_rule
from ...core.types import Bools, Ints, Name
from ...errors import InputError
from ...tables.labels import Labels
from ...tables.names import folded, is_among
from ...tables.readers.dispatch import read_table
from ...tables.readers.several import paths_of
from ...tables.readers.sieve import Sieve
from ...tables.table import Table
from ..codes import CodeBook
from ..judging import FAILED, UNKNOWN, Judge, Roles
from ..people import read_identifiers
from .design import Codes, Derived, RecordTable
from .identifiers import Known
from .joining import read_joined
from .record_codes import RecordCodes, system_of

# The usual names of a column that gives each value's unit, as in OMOP and MIMIC.
UNIT_COLUMNS: tuple[str, ...] = ("unit", "units", "uom", "enhed", "enhet", "einheit", "valueuom")
UNIT_COLUMNS += ("result_unit", "value_unit", "unit_of_measure")
UNIT_COLUMNS += ("unit_source_value", "unit_concept_id")  # OMOP's


@dataclass(frozen=True)
class Arms:
    codes: Sequence[Codes]
    excepted: Codes
    of_people: Ints

    def levels(self, codes: RecordCodes) -> list[set[str]]:
        return [codes.match(own).taken - codes.match(self.excepted).taken for own in self.codes]


@dataclass(frozen=True)
class Records:
    """`table` has the times and values. A few of its rows are other people's, as examples."""

    about: RecordTable
    people: Labels
    owners: Ints  # each record's position among the people, or -1
    codes: RecordCodes | None
    table: Table
    rows_in_files: int

    def taken_by(self, column: Derived, arms: Arms | None = None) -> Bools:
        """The people's records that have its codes and meet its rules."""
        linked, codes = self.owners >= 0, self.codes
        is_coded = column.codes or column.excepted or column.except_own_arm
        if not (is_coded and codes and len(self.table)):
            return self._meeting(column, linked)
        excepted = codes.match(column.excepted)
        codes.doubt(column.name, column.excepted, excepted, may_be_empty=True)
        taken = set(codes.labels.levels)
        if not column.codes:
            rows = self._meeting(column, linked)
        else:
            match = codes.match(column.codes)
            match = match.among({*match.taken, *match.subcodes, *match.disputed} - excepted.taken)
            # A rule, as on the revision of ICD, may settle what the codes leave in doubt.
            possible = codes.having([{*match.taken, *match.subcodes, *match.disputed}])
            rows = self._meeting(column, linked & possible)
            match = match.among(codes.held_by(rows)) if column.where else match
            codes.doubt(column.name, column.codes, match)
            codes.doubt_foreign(column, linked)
            taken = match.taken
        by_arm, group = [taken - excepted.taken], np.zeros(1, int)
        if column.except_own_arm and arms:
            by_arm = [by_arm[0] - own for own in arms.levels(codes)]
            group = arms.of_people[self.owners]
        # Without `codes`, a record needs none.
        is_uncoded = np.False_ if column.codes else (codes.labels.codes < 0).all(axis=0)
        return rows & (codes.having(by_arm, group) | is_uncoded)

    def of_own_arm(self, arms: Arms) -> Bools:
        assert self.codes is not None
        return self.codes.having(arms.levels(self.codes), arms.of_people[self.owners])

    def doubt_units(self, column: Derived, rows: Ints) -> None:
        """`rows` are those whose values the column takes."""
        for name in (one for one in self.table.frame if folded(one) in UNIT_COLUMNS):
            own = Table(self.table.frame[[name]].iloc[rows])
            units = {
                re.sub(r"\s", "", one).casefold(): one for one in own.labels(name, False).levels
            }
            if len(units) > 1:
                doubt("mixed_units", column.name, units=list(units.values()), column=str(name))

    def _meeting(self, column: Derived, rows: Bools) -> Bools:
        reading, rows = self.about.reading, rows.copy()
        roles = Roles(reading, times=[self.about.time])
        for text in column.where if rows.any() else ():
            rule = parse_rule(text)
            truth = Judge(self.table, rows, roles).truth_of(text, rule)
            if (unknown := truth == UNKNOWN).any():
                name = columns_in(rule)[0]
                raise InputError(
                    f"The rule {text!r} cannot be judged in {self.table.rows(rows).where(unknown)} "
                    f"of the records. To keep those, end it with 'or {name} is missing'. To leave "
                    f"them out, put '{name} is not missing' before it."
                )
            rows[rows] = truth != FAILED
        return rows


def read_records(about: RecordTable, people: Known, sieve: Sieve | None = None) -> Records:
    if sieve is not None:
        listed = [one for one in about.rule_columns if is_among(one, about.reading.label_columns)]
        sieve.sampled = [*about.codes, *(one for one in listed if one not in about.codes)]
    if about.join is not None and sieve is not None:
        table, rows = read_joined(about, about.join, sieve)
    else:
        table = read_table(about.path, about.reading, sieve)
        rows = len(table) if sieve is None else sieve.rows_read
    owners = read_identifiers(table, about.reading.id)
    is_one_file = len(paths_of(about.path)) < 2
    people.require_alike(owners, f"the records {about.name!r}", "the people", is_one_file)
    codes = RecordCodes.read(table, about) if about.codes else None
    held = {about.reading.id, *about.codes} - {about.value, *about.rule_columns}
    wanted = [one for one in about.reading.columns if one not in held]
    wanted += [one for one in table.frame if folded(one) in UNIT_COLUMNS]
    kept: list[Name] = list(dict.fromkeys(table.column(one).name for one in wanted))
    table = replace(table, frame=table.frame[kept].copy())
    return Records(about, owners, people.positions(owners), codes, table, rows)


def read_by_codes(
    column: Derived, people: Known, thinned: Callable[[Table], Bools] | None, progress: str | None
) -> Records:
    """Everyone's records that may have the column's codes.

    How a code is read can rest on the others in the file. So if a block's codes were judged
    otherwise than all of them are, the files are read again.
    """
    about, passed, judged = column.records, set[str](), set[str]()

    def possible(labels: Labels) -> set[str]:
        match = CodeBook(replace(labels, declared=())).match(column.codes, system_of(about))
        return {*match.taken, *match.subcodes, *match.disputed}

    def wanted(labels: Labels) -> set[str]:
        if not column.codes:
            return set(labels.levels)
        if new := set(labels.levels) - judged:
            passed.update(possible(replace(labels, levels=tuple(new))) & new)
            judged.update(new)
        return passed

    while True:
        names = about.codes if column.codes else [about.reading.id]
        sieve = Sieve(names, wanted, thinned=thinned, progress=progress)
        records = read_records(about, people, sieve)
        if not (column.codes and records.codes):
            return records
        if not (missed := possible(records.codes.labels) & judged - passed):
            return records
        passed.update(missed)
