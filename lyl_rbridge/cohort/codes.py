"""Matching a list of codes, prefixes such as I21*, and ranges such as I00-I99, to a column.

Each is a look-up among the column's sorted codes, so a long list costs little more than a short
one. Where no system is named, every system that can read an item is tried, and the cells on which
they differ are reported.
"""

from __future__ import annotations

import math
import re
from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from decimal import Decimal
from functools import cached_property
from typing import Any

from ..core.notes import doubt
from ..errors import InputError
from ..tables.labels import Labels, meaning
from .code_systems import CASELESS, EXACT, GRADED, ICD9, ICD10, System, codes_in, is_code

_END = r"[A-Za-z]{0,4}[0-9][0-9A-Za-z]*(?:\.[0-9A-Za-z]*)?"
_RANGE = re.compile(rf"({_END})\*? ?[-\u2013] ?({_END})\*?")
_NUMBER = re.compile(r"[0-9]+(?:\.[0-9]+)?")
_THREE_DIGITS = re.compile(r"[0-9]{3}(?:\.[0-9]*)?")
PADDED = re.compile(r"0[0-9]+")
# It sorts after every character of a code, but before the mark that `System.order` may insert.
_PAST_SUBCODES, _PAST_ALL = "}", "\U0010ffff"


@dataclass
class Match:
    """Levels are given with the item of the list that they concern."""

    taken: set[str] = field(default_factory=set)
    unmatched: list[str] = field(default_factory=list)  # items
    subcodes: dict[str, str] = field(default_factory=dict)  # which are not taken
    disputed: dict[str, str] = field(default_factory=dict)  # some systems take them, and some not

    def among(self, levels: set[str]) -> Match:
        def kept(found: dict[str, str]) -> dict[str, str]:
            return {level: item for level, item in found.items() if level in levels}

        return replace(
            self,
            taken=self.taken & levels,
            subcodes=kept(self.subcodes),
            disputed=kept(self.disputed),
        )


class _Sorted:
    def __init__(self, pairs: Iterable[tuple[Any, str]]) -> None:
        ordered = sorted(pair for pair in pairs if pair[0] is not None)
        self.keys, self.levels = [key for key, _ in ordered], [level for _, level in ordered]

    def between(self, low: Any, high: Any) -> set[str]:
        return set(self.levels[bisect_left(self.keys, low) : bisect_right(self.keys, high)])


class CodeBook:
    """A column's distinct cells. A labelled one answers to its label and to its code."""

    def __init__(self, labels: Labels) -> None:
        self._spellings = [*((level, level) for level in labels.known), *labels.aliases]
        self.levels = {level for _, level in self._spellings}
        self._lookups: dict[tuple[System, bool], _Sorted] = {}

    def match(self, items: Sequence[str], system: System | None = None) -> Match:
        found, certain = Match(), set()
        for item in dict.fromkeys(items):
            readings, subcodes = self._readings(item, system)
            found.taken |= readings[0]
            certain |= set.intersection(*readings)
            found.disputed |= dict.fromkeys(sorted(set.union(*readings)), item)
            found.subcodes |= dict.fromkeys(sorted(subcodes), item)
            if not readings[0]:
                found.unmatched.append(item)
        found.disputed = {one: item for one, item in found.disputed.items() if one not in certain}
        found.subcodes = {
            one: item for one, item in found.subcodes.items() if one not in found.taken
        }
        return found

    def _spanned(
        self, item: str, ends: tuple[str, str] | None, system: System | None, systems: list[System]
    ) -> list[set[str]]:
        """What a range takes under each of the `systems`, or without `ends` a prefix."""
        if ends and not (system or all(map(is_code, ends))):  # G3-G5, or ICD's I6-I7
            return [self._range(GRADED, item, *ends) or self._range(ICD10, item, *ends)]
        if ends:
            return [self._range(one, item, *ends) for one in systems if system or one.has_subcodes]
        if not (system or is_code(item[:-1])):  # T1* takes T1 as well as T1a, and has no dot
            systems.remove(ICD10)
        return [self._starting(one, one.start(item[:-1])) for one in systems]

    def _readings(self, item: str, system: System | None) -> tuple[list[set[str]], set[str]]:
        """What the item takes under each system that may apply, the likeliest first, and the
        longer codes that it leaves out."""
        as_written = self._equal(EXACT, item)
        is_whole = item.isdigit() and not (system is ICD9 or PADDED.fullmatch(item))
        if is_whole and (decimal := self._equal(EXACT, f"{item}.0")) and not self._has_decimals:
            as_written |= decimal
        is_prefix, ends = len(item) > 1 and item.endswith("*"), range_ends(item)
        if as_written and (is_prefix or ends):
            return [as_written], set()
        if is_prefix and self._starting(EXACT, item[:-1]):
            ends = None  # the hyphen is part of the codes, as in a drug's NDC
        if ends and ends[0][0].isdigit():
            return self._numeric_range(item, *ends, system), set()
        systems = [system] if system else self._likely_systems(item)
        subcodes: set[str] = set()
        if ends or is_prefix:
            readings = self._spanned(item, ends, system, systems)
        else:
            readings = [self._equal(one, item) for one in systems]
            readings = [one | as_written for one in readings if one or system]
            readings = readings if system else [as_written, *readings]
            subcodes = subcodes.union(
                *(self._starting(one, one.code(item)) for one in systems if one.has_subcodes)
            )
            subcodes = subcodes.difference(*readings)
            if not (system or any(readings)):
                return self._equal_as_numbers(item), subcodes
            if not system and "." in item and not as_written:  # 100.0 may be 100, or ICD-9's 1000
                readings.insert(0, self._equal_as_numbers(item)[0])
        # A system under which nothing matches is evidently not the column's.
        readings = list(filter(None, readings)) or [set()]
        if not system and item[0] in "EVev" and self._mixes_revisions:
            readings.append(readings[0] - self._of_both_revisions)
        return readings, subcodes

    def _likely_systems(self, item: str) -> list[System]:
        """ICD-9's E and V codes look like ICD-10's, so they count only where there is a sign."""
        may_be_icd9 = (
            not item[0].isalpha() or self._has_icd9_numbers or not self._lookup(ICD10).keys
        )
        return [ICD10, *[ICD9] * may_be_icd9, EXACT, CASELESS]

    def _equal(self, system: System, item: str) -> set[str]:
        code = system.code(item)
        return set() if code is None else self._lookup(system).between(code, code)

    def _starting(self, system: System, start: str | None) -> set[str]:
        return set() if start is None else self._lookup(system).between(start, start + _PAST_ALL)

    def _range(self, system: System, item: str, first: str, last: str) -> set[str]:
        """The last code brings its subcodes. A shorter code must lie wholly inside."""
        low, high = system.start(first), system.start(last)
        if low is None or high is None:
            return set()
        if system.order(low) > system.order(high) + _PAST_SUBCODES:
            raise _no_range(item)
        if system.has_subcodes and "." in first:
            low = system.start(first.rstrip("0")) or low
        lookup = self._lookup(system, is_ordered=True)
        keys = slice(
            bisect_left(lookup.keys, system.order(low)),
            bisect_right(lookup.keys, system.order(high) + _PAST_SUBCODES),
        )
        partly_outside = {
            system.order(high[:end]) for end in range(len(high)) if high[end:].strip("9")
        }
        found = zip(lookup.keys[keys], lookup.levels[keys], strict=True)
        return {level for key, level in found if key not in partly_outside}

    def _numeric_range(
        self, item: str, first: str, last: str, system: System | None
    ) -> list[set[str]]:
        """410-414 may hold the numbers between, or ICD-9's codes, of which 41071 is one."""
        if system and system.code("1") is None:
            return [self._range(system, item, first, last)]
        if not _NUMBER.fullmatch(first) or not _NUMBER.fullmatch(last):
            return [self._range(system or EXACT, item, first, last)]
        low, high = Decimal(first), Decimal(last)
        if low > high:
            raise _no_range(item)
        if system or not is_icd9_range(item):
            return [self._numbers.between(low, high)]
        with_decimals = high if "." in last else math.nextafter(high + 1, 0)
        return [self._range(ICD9, item, first, last), self._numbers.between(low, with_decimals)]

    def _equal_as_numbers(self, item: str) -> list[set[str]]:
        """1 is 1.0, and 7 is 007 where all codes are padded alike. 412 is not 0412 otherwise."""
        if not isinstance(number := meaning(item), Decimal):
            return [set()]
        if is_code(item) and self._has_decimals:
            return [set()]  # 410.0 is then a code under 410
        equal = self._numbers.between(number, number)
        if PADDED.fullmatch(item) and not self._padded:
            return [equal, set()]  # the file may have lost its zeros
        if len(self._widths) > 1 and len(item) > 2:
            return [set() if PADDED.fullmatch(item) else equal - self._padded]
        return [equal]

    def _lookup(self, system: System, is_ordered: bool = False) -> _Sorted:
        if (system, is_ordered) not in self._lookups:
            texts = self._listed + (self._described if system.has_subcodes else [])
            codes = ((system.code(text), level) for text, level in texts)
            self._lookups[system, is_ordered] = _Sorted(
                (system.order(code) if is_ordered else code, level) for code, level in codes if code
            )
        return self._lookups[system, is_ordered]

    @cached_property
    def _contents(self) -> list[tuple[str, str, list[str], list[str]]]:
        return [(text, level, *codes_in(text)) for text, level in self._spellings]

    @cached_property
    def _listed(self) -> list[tuple[str, str]]:
        return [
            (one, level) for text, level, listed, _ in self._contents for one in {text, *listed}
        ]

    @cached_property
    def _described(self) -> list[tuple[str, str]]:
        return [(one, level) for _, level, _, described in self._contents for one in described]

    @cached_property
    def _numbers(self) -> _Sorted:
        meanings = ((meaning(text), level) for text, level in self._listed + self._described)
        return _Sorted(pair for pair in meanings if isinstance(pair[0], Decimal))

    @cached_property
    def _has_decimals(self) -> bool:
        return any(one != one.to_integral_value() for one in self._numbers.keys)

    @cached_property
    def _padded(self) -> set[str]:
        return {level for text, level in self._listed if PADDED.fullmatch(text)}

    @cached_property
    def _widths(self) -> set[int]:
        return {len(text) for text, _ in self._listed if text.isdigit()}

    @cached_property
    def _has_icd9_numbers(self) -> bool:
        return any(code[0].isdigit() for code in self._lookup(ICD9).keys[:1])

    @cached_property
    def _mixes_revisions(self) -> bool:
        return self._has_icd9_numbers and any(
            code[0] not in "EV" for code in self._lookup(ICD10).keys
        )

    @cached_property
    def _of_both_revisions(self) -> set[str]:
        return self._starting(ICD9, "E").union(self._starting(ICD9, "V")) & self._starting(
            ICD10, ""
        )


def range_ends(item: str) -> tuple[str, str] | None:
    """None for what is no range. Ends of unlike shapes, as in LOINC's 8480-6, make a code."""
    if not (found := _RANGE.fullmatch(item)):
        return None
    low, high = found.groups()
    letters = re.split("[0-9]", low)[0]
    if letters and high[0].isdigit():  # I20-25 is short for I20-I25
        high = letters + high
        return (low, high) if len(high.partition(".")[0]) == len(low.partition(".")[0]) else None
    if not letters and len(high.partition(".")[0]) < len(low.partition(".")[0]):
        return None
    return (low, high) if bool(letters) == high[0].isalpha() else None


def is_icd9_range(item: str) -> bool:
    """Whether both ends have three digits, so that 4109 may be 410.9."""
    ends = range_ends(item)
    return ends is not None and all(map(_THREE_DIGITS.fullmatch, ends))


def is_coded(item: str) -> bool:
    """Whether it is a code, a prefix or a range, which no one need have, rather than a name."""
    return is_code(item) or bool(range_ends(item)) or (len(item) > 1 and item.endswith("*"))


def _no_range(item: str) -> InputError:
    return InputError(f"{item!r} is no range. Write it from low to high, such as I00-I99.")


def doubt_match(match: Match, subject: object, subcodes_kind: str) -> None:
    if match.subcodes:
        code = next(iter(match.subcodes.values()))
        doubt(subcodes_kind, subject, levels=list(match.subcodes), code=code)
    by_item: dict[str, list[str]] = {}
    for level, item in match.disputed.items():
        by_item.setdefault(item, []).append(level)
    for item, levels in by_item.items():
        kind = "range_read_as_icd9" if is_icd9_range(item) else "code_system_unclear"
        taken = [one for one in levels if one in match.taken]
        left_out = [one for one in levels if one not in match.taken]
        doubt(kind, subject, item=item, taken=taken, left_out=left_out)
