"""A table with many dated rows for each person, and the columns that a study asks of it."""

import datetime
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal

import numpy as np

from ...core.notes import doubt, note
from ...core.options.rules import columns_in, parse_rule
from ...core.options.specs import Reading
from ...core.types import Bools, Ints, Name
from ...errors import InputError, listing
from ...tables.labels import Labels
from ...tables.names import folded
from ...tables.readers.dispatch import read_table
from ...tables.table import Table
from ..code_systems import EXACT, SYSTEMS, System, is_foreign, with_prefix
from ..codes import CodeBook, Match, doubt_match
from ..judging import FAILED, UNKNOWN, Judge, Roles
from ..people import plain_identifiers, read_identifiers

Summary = Literal["first", "any", "count", "last"]
SUMMARIES: tuple[Summary, ...] = ("first", "any", "count", "last")
# The usual names of a column that gives each value's unit, as in OMOP and MIMIC.
UNIT_COLUMNS: tuple[str, ...] = ("unit", "units", "uom", "enhed", "enhet", "einheit", "valueuom")
UNIT_COLUMNS += ("result_unit", "value_unit", "unit_of_measure")
UNIT_COLUMNS += ("unit_source_value", "unit_concept_id")  # OMOP's
MOST_FOREIGN = 0.05  # of the records


@dataclass(frozen=True)
class RecordTable:
    """`reading` has the file's spellings, and the column that identifies people."""

    name: str
    path: Any  # or for --history a table in memory
    time: str
    code: str | None
    value: str | None
    reading: Reading
    system: str | None = None  # of the codes
    prefix: str = ""  # that the register puts before each code
    where: tuple[str, ...] = ()
    rule_columns: tuple[str, ...] = ()  # of these rules, and of those of a derived column


@dataclass(frozen=True)
class Derived:
    """`first` looks after time zero. The others look at it and before, as far as `within`."""

    name: str
    summary: Summary
    records: RecordTable
    codes: tuple[str, ...] = ()  # none stands for every record
    within: float | datetime.timedelta | None = None
    where: tuple[str, ...] = ()  # the records' rules, and then its own


@dataclass(frozen=True)
class Records:
    """`table` has the times and values. Identifiers and codes are held once each."""

    about: RecordTable
    people: Labels
    codes: Labels | None
    table: Table
    codes_are_numbers: bool = False  # by their type, so that they cannot keep a leading zero

    def owners(self, identifiers: Sequence[str]) -> Ints:
        """Each record's position among the identifiers, or -1."""
        known, own = plain_identifiers(identifiers), plain_identifiers(self.people.levels)
        if known.has_duplicates:
            raise InputError("Some identifiers differ only by a final .0. Write them all alike.")
        positions = known.get_indexer(own)
        unmatched = own[positions < 0]
        unpadded = unmatched.str.lstrip("0").isin(known.difference(own, sort=False).str.lstrip("0"))
        if unpadded.any() or (len(self.table) and not (positions >= 0).any()):
            fault = "differ in their leading zeros" if unpadded.any() else "have none in common"
            example = unmatched[unpadded] if unpadded.any() else unmatched
            raise InputError(
                f"The identifiers of the records {self.about.name!r}, such as "
                f"{listing(example[:2])}, and those of the people {fault}. Write them alike."
            )
        owners = np.append(positions, -1).astype(np.int32)[self.people.codes]
        if lost := np.sum(owners < 0):
            note("unlinked_records", self.about.name, count=lost, records=len(owners))
        return owners

    def taken_by(self, column: Derived) -> Bools:
        """The records that have its codes and meet its rules."""
        if not (column.codes and self.codes is not None and len(self.table)):
            return self._meeting(column, np.ones(len(self.table), dtype=bool))
        match = self._book.match(column.codes, self._system)
        # A rule, as on the revision of ICD, may settle what the codes leave in doubt.
        rows = self._meeting(column, self._having({*match.taken, *match.subcodes, *match.disputed}))
        if column.where:
            match = match.among(set(self.codes.rows(rows).levels))
        self._doubt_codes(column, match)
        self._doubt_foreign_codes(column)
        return rows & self._having(match.taken)

    def doubt_units(self, column: Derived, rows: Ints) -> None:
        """`rows` are those whose values the column takes."""
        for name in (one for one in self.table.frame if folded(one) in UNIT_COLUMNS):
            own = Table(self.table.frame[[name]].iloc[rows])
            units = {
                re.sub(r"\s", "", one).casefold(): one for one in own.labels(name, False).levels
            }
            if len(units) > 1:
                doubt("mixed_units", column.name, units=list(units.values()), column=str(name))

    def _having(self, levels: set[str]) -> Bools:
        assert self.codes is not None
        return np.array([*(one in levels for one in self.codes.levels), False])[self.codes.codes]

    def _meeting(self, column: Derived, rows: Bools) -> Bools:
        reading, rows = self.about.reading, rows.copy()
        roles = Roles(reading, times=[self.about.time])
        for text in column.where if len(self.table) else ():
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

    def _doubt_codes(self, column: Derived, match: Match) -> None:
        assert self.codes is not None
        name, about = column.name, self.about
        doubt_match(match, name, "record_subcodes_left_out")
        if not match.taken and not match.subcodes:
            examples = self.codes.levels[:: len(self.codes.levels) // 6 + 1]
            doubt(
                "empty_derived_column", name, codes=column.codes, records=about.name, held=examples
            )
        elif match.taken and match.unmatched:
            note("unmatched_record_codes", name, codes=match.unmatched, records=about.name)
        short = sorted(one for one in match.taken if one.isdigit() and len(one) < 5)
        if about.system == "icd9" and self.codes_are_numbers and any(len(one) > 3 for one in short):
            doubt("codes_without_zeros", name, levels=short, records=about.name)
        if self._system is not EXACT:
            alike = {one for level in match.taken for one in self._by_letters[_letters(level)]}
            if alike := alike - match.taken - match.disputed.keys():
                note("mistyped_record_codes", name, levels=sorted(alike))

    def _doubt_foreign_codes(self, column: Derived) -> None:
        """A rule on the records may have left them out on purpose."""
        assert self.codes is not None
        system = self.about.system
        if system not in ("icd9", "icd10") or column.where:
            return
        has_prefix = bool(self.about.prefix) or any(one[:2].isalpha() for one in column.codes)
        foreign = [one for one in self.codes.levels if is_foreign(one, system, has_prefix)]
        if (share := self._having(set(foreign)).mean()) > MOST_FOREIGN:
            name = self.about.name
            doubt(
                "foreign_codes",
                column.name,
                share=share,
                levels=foreign,
                system=system,
                records=name,
            )

    @cached_property
    def _book(self) -> CodeBook:
        assert self.codes is not None
        return CodeBook(replace(self.codes, declared=()))

    @cached_property
    def _system(self) -> System | None:
        if self.about.system is None:
            return None
        system = SYSTEMS[self.about.system]
        return with_prefix(system, self.about.prefix) if self.about.prefix else system

    @cached_property
    def _by_letters(self) -> dict[str, list[str]]:
        assert self.codes is not None
        levels: dict[str, list[str]] = {}
        for level in self._book.levels:
            levels.setdefault(_letters(level), []).append(level)
        return levels


def read_records(about: RecordTable) -> Records:
    table = read_table(about.path, about.reading)
    people, codes, are_numbers = read_identifiers(table, about.reading.id), None, False
    if about.code is not None:
        codes = table.labels(about.code, merge_case=False)
        are_numbers = table.column(about.code).dtype.kind in "iuf"
    held = {about.reading.id, about.code} - {about.value, *about.rule_columns}
    wanted = [one for one in about.reading.columns if one not in held]
    wanted += [one for one in table.frame if folded(one) in UNIT_COLUMNS]
    kept: list[Name] = list(dict.fromkeys(table.column(one).name for one in wanted))
    return Records(
        about, people, codes, replace(table, frame=table.frame[kept].copy()), are_numbers
    )


def _letters(code: str) -> str:
    return re.sub(r"[\s.,_-]", "", unicodedata.normalize("NFKC", code)).casefold()
