"""The codes of a table's records, and which of them a derived column takes."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from ...core.notes import doubt, note
from ...core.types import Bools, Ints
from ...tables.labels import Labels
from ...tables.table import Table
from ..code_systems import EXACT, SYSTEMS, System, is_foreign, with_prefix
from ..codes import CodeBook, Match, doubt_match
from .design import Codes, Derived, RecordTable

MOST_FOREIGN = 0.05  # of the records


def system_of(about: RecordTable) -> System | None:
    if about.system is None:
        return None
    system = SYSTEMS[about.system]
    return with_prefix(system, about.prefix) if about.prefix else system


@dataclass(frozen=True)
class RecordCodes:
    """`labels` has a row of codes for each column of codes, and all have the same levels."""

    about: RecordTable
    labels: Labels
    are_numbers: bool  # by their type, so that they cannot keep a leading zero

    @classmethod
    def read(cls, table: Table, about: RecordTable) -> "RecordCodes":
        each = [table.labels(name, merge_case=False) for name in about.codes]
        levels = pd.Index(list(dict.fromkeys(one for own in each for one in own.levels)), object)
        codes = [
            np.append(levels.get_indexer(pd.Index(own.levels, object)), -1)[own.codes]
            for own in each
        ]
        aliases = tuple(dict.fromkeys(pair for own in each for pair in own.aliases))
        are_numbers = any(table.column(name).dtype.kind in "iuf" for name in about.codes)
        return cls(
            about, Labels(np.array(codes, np.int32), tuple(levels), (), aliases), are_numbers
        )

    def match(self, codes: Codes) -> Match:
        return self._book.match(codes, system_of(self.about))

    def having(self, levels: Sequence[set[str]], group: Ints | int = 0) -> Bools:
        """The records with a code among the levels of their group, such as their owner's arm."""
        known = self.labels.levels
        is_among = np.array([[*(one in some for one in known), False] for some in levels])
        return np.any([is_among[group, codes] for codes in self.labels.codes], axis=0)

    def held_by(self, rows: Bools) -> set[str]:
        return {self.labels.levels[at] for at in np.unique(self.labels.codes[:, rows]) if at >= 0}

    def doubt(self, name: str, codes: Codes, match: Match, may_be_empty: bool = False) -> None:
        about, levels = self.about, self.labels.levels
        doubt_match(match, name, "record_subcodes_left_out")
        if not (match.taken or match.subcodes or may_be_empty):
            examples = levels[:: len(levels) // 6 + 1]
            doubt("empty_derived_column", name, codes=codes, records=about.name, held=examples)
        elif match.unmatched and (match.taken or not match.subcodes):
            note("unmatched_record_codes", name, codes=match.unmatched, records=about.name)
        short = sorted(one for one in match.taken if one.isdigit() and len(one) < 5)
        if about.system == "icd9" and self.are_numbers and any(len(one) > 3 for one in short):
            doubt("codes_without_zeros", name, levels=short, records=about.name)
        if system_of(about) is not EXACT:
            alike = {one for level in match.taken for one in self._by_letters[_letters(level)]}
            if alike := alike - match.taken - match.disputed.keys():
                note("mistyped_record_codes", name, levels=sorted(alike))

    def doubt_foreign(self, column: Derived, rows: Bools) -> None:
        """A rule on the records may have left them out on purpose."""
        about, system = self.about, self.about.system
        if system not in ("icd9", "icd10") or column.where or not rows.any():
            return
        has_prefix = bool(about.prefix) or any(one[:2].isalpha() for one in column.codes)
        foreign = [one for one in self.labels.levels if is_foreign(one, system, has_prefix)]
        if foreign and (share := self.having([set(foreign)])[rows].mean()) > MOST_FOREIGN:
            facts = dict(share=share, levels=foreign, system=system, records=about.name)
            doubt("foreign_codes", column.name, True, **facts)

    @cached_property
    def _book(self) -> CodeBook:
        return CodeBook(self.labels)

    @cached_property
    def _by_letters(self) -> dict[str, list[str]]:
        levels: dict[str, list[str]] = {}
        for level in self._book.levels:
            levels.setdefault(_letters(level), []).append(level)
        return levels


def _letters(code: str) -> str:
    return re.sub(r"[\s.,_-]", "", unicodedata.normalize("NFKC", code)).casefold()
