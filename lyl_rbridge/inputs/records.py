"""A table with many dated rows for each person, such as diagnoses or prescriptions."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ..common.arrays import Bools, Ints
from ..errors import InputError, listing
from ..notes import note
from ..options.records import RecordTable
from ..options.types import Name
from .codes import is_subcode, levels_under
from .dates import read_days
from .labels import Labels
from .moments import Moments
from .people import read_identifiers
from .readers.dispatch import read_table
from .table import Table


@dataclass(frozen=True)
class Records:
    """`table` has the times and values. Identifiers and codes are held once each."""

    about: RecordTable
    people: Labels
    codes: Labels | None
    table: Table

    def owners(self, identifiers: Sequence[str]) -> Ints:
        """Each record's position among the identifiers, or -1."""
        known, own = (pd.Index(list(map(_plain, one))) for one in (identifiers, self.people.levels))
        if known.has_duplicates:
            raise InputError("Some identifiers differ only by a final .0. Write them all alike.")
        positions = known.get_indexer(own)
        unmatched = own[positions < 0]
        unpadded = unmatched.str.lstrip("0").isin(known.difference(own, sort=False).str.lstrip("0"))
        if unpadded.any() or not (positions >= 0).any():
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

    def having(self, codes: Sequence[str], column: str, may_be_none: bool) -> Bools:
        """`column` is the one that they are wanted for."""
        if not codes or self.codes is None:
            return np.ones(len(self.table), dtype=bool)
        levels = {code: levels_under(code, self.codes) for code in codes}
        taken = set().union(*levels.values())
        others = [level for level in self.codes.levels if level not in taken]
        longer = {one: code for code in codes for one in others if is_subcode(one, code)}
        if not taken and (longer or not may_be_none):
            code = next(iter(longer.values()), None)
            hint = f"To take all that start with {code}, write {code}*." if code else "Check them."
            raise InputError(
                f"No record of {self.about.name!r} has any of the codes {listing(codes)}. They "
                f"have {listing(longer or others, 12)}. {hint}"
            )
        if longer:
            code = next(iter(longer.values()))
            note("record_subcodes_left_out", column, levels=list(longer), code=code)
        letters = set(map(_letters, taken))
        if alike := [level for level in others if _letters(level) in letters]:
            note("mistyped_record_codes", column, levels=alike)
        if not taken:
            note("empty_derived_column", column, codes=list(codes), records=self.about.name)
        elif unmatched := [code for code in codes if not levels[code]]:
            note("unmatched_record_codes", column, codes=unmatched, records=self.about.name)
        return np.array([*(one in taken for one in self.codes.levels), False])[self.codes.codes]

    def moments(self, rows: Bools) -> Moments:
        """Each distinct date is read once, which saves most of the memory."""
        name = self.about.time
        column = self.table.column(name)[rows]
        codes = pd.factorize(column.to_numpy(object) if column.dtype.kind == "O" else column)[0]
        first = np.flatnonzero(~pd.Series(codes).duplicated())
        position = np.zeros(len(first) + 1, np.int32)  # by code, of which -1 is a missing date
        position[codes[first]] = np.arange(len(first))
        table = replace(self.table, frame=column.iloc[first].to_frame())
        moments = read_days(table, [name], self.about.reading, role="record")[name]
        return moments.rows(position[codes])


def read_records(about: RecordTable) -> Records:
    table = read_table(about.path, about.reading)
    people = read_identifiers(table, about.reading.id)
    codes = None if about.code is None else table.labels(about.code, merge_case=False)
    held = (about.reading.id, about.code)
    wanted = [one for one in about.reading.columns if one not in held or one == about.value]
    kept: list[Name] = list(dict.fromkeys(table.column(one).name for one in wanted))
    return Records(about, people, codes, replace(table, frame=table.frame[kept].copy()))


def _letters(code: str) -> str:
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", code)).casefold()


def _plain(identifier: str) -> str:
    """A program that has held them as decimals writes 17.0."""
    return identifier.removesuffix(".0")
