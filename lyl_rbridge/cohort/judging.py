"""Whether each row meets a rule. A missing value can leave it neither met nor failed."""

import datetime
import operator
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..core.notes import doubt
from ..core.options.rules import DATE, NUMBER, Among, Comparison, IsMissing, Joined, Rule
from ..core.options.specs import Reading
from ..core.types import Bools, Floats, Name
from ..errors import InputError, suggestion
from ..tables.labels import Labels, meaning
from ..tables.names import folded, is_among
from ..tables.numbers import read_measurements
from ..tables.table import Table
from ..tables.times.dates import read_days
from ..tables.times.durations import read_durations
from ..tables.times.rounding import on_the_clock, with_ties_merged
from ..tables.times.units import TimeUnit
from .codes import PADDED, CodeBook, doubt_match, is_coded, range_ends
from .people import plain_identifiers

# Three-valued logic, in which `and` is the least, `or` the greatest and `not` the complement.
FAILED, UNKNOWN, MET = 0.0, 0.5, 1.0
_SIGNS = {"==": operator.eq, "!=": operator.ne, "<": operator.lt, "<=": operator.le}
_SIGNS |= {">": operator.gt, ">=": operator.ge}


@dataclass(frozen=True)
class Roles:
    """What is known of the columns beyond their cells."""

    reading: Reading
    times: Sequence[Name] = ()
    events: Sequence[Name] = ()  # times too, and blank for never
    factors: Sequence[Name] = ()
    identifiers: Sequence[Name] = ()
    continuous: Sequence[Name] = ()  # if they hold numbers
    # A stop's dates may be compared with a time since these, in this unit.
    stop: Name | None = None
    start: Name | None = None
    time_unit: str | None = None


class Judge:
    """Of the rows that are `kept`. A level need only be among those given."""

    def __init__(self, given: Table, kept: Bools, roles: Roles) -> None:
        self.given, self.kept, self.table, self.roles = given, kept, given.rows(kept), roles

    def truth_of(self, text: str, rule: Rule) -> Floats:
        try:
            return self._truth(rule)
        except InputError as error:
            error.args = (f"In the rule {text[:200]!r}: {error}",)
            raise

    def _truth(self, rule: Rule) -> Floats:
        if isinstance(rule, Joined):
            parts = np.array([self._truth(part) for part in rule.parts])
            if rule.by == "not":
                return MET - parts[0]
            return parts.min(axis=0) if rule.by == "and" else parts.max(axis=0)
        if isinstance(rule, IsMissing):
            return MET * (self.table.labels(rule.column).codes < 0)
        if isinstance(rule, Among):
            return np.nan_to_num(self._among(rule), nan=UNKNOWN)
        if not rule.of_columns:
            return self._against_limit(rule)
        left, right = self._columns(rule)
        return np.where(np.isnan(left) | np.isnan(right), UNKNOWN, _SIGNS[rule.sign](left, right))

    def _columns(self, test: Comparison) -> Sequence[Floats]:
        names, is_equality = [test.column, test.other], test.sign in ("==", "!=")
        if any(map(self._holds_dates, names)):
            return self._days(names)
        if is_equality and any(map(self._is_text, names)):
            labels = [self.table.labels(name) for name in names]
            texts = [folded(level) for one in labels for level in one.levels]
            code_of = {text: code for code, text in enumerate(texts)}
            return [
                np.array([*(code_of[folded(level)] for level in one.levels), np.nan])[one.codes]
                for one in labels
            ]
        if any(read_measurements(self.table, name).is_word.any() for name in names):
            return self._days(names)
        numbers = list(map(self._numbers, names))
        return with_ties_merged(numbers) if any(map(self._holds_times, names)) else numbers

    def _against_limit(self, test: Comparison) -> Floats:
        """A result such as >90 is a range of values, which may lie on both sides of the limit."""
        name, value, meets = test.column, test.other, _SIGNS[test.sign]
        is_dated_stop = self.roles.start is not None and is_among(name, [self.roles.stop])
        if is_dated_stop and NUMBER.fullmatch(value):
            limit, days = np.array([float(value)]), self._days([name, str(self.roles.start)])[0]
            low = high = on_the_clock(
                TimeUnit("days", self.roles.time_unit).times(days), None, [*limit]
            )
        elif DATE.fullmatch(value) or self._holds_dates(name):
            limit = _days_of(name, [value])
            low = high = self._calendar_days(name)
        elif not NUMBER.fullmatch(value):
            raise InputError(f"{value!r} has no order. List the levels, as in {name} in (I, II).")
        else:
            low, limit = self._numbers_beside(name, [value])
            high = low
            if not self._holds_times(name):
                low, high = read_measurements(self.table, name).bounds()
        is_known = ~np.isnan(low) & (meets(low, limit) == meets(high, limit))
        return np.where(is_known, meets(low, limit), UNKNOWN)

    def _among(self, test: Among) -> Floats:
        """1 or 0, and NaN where the value is missing."""
        name, items = test.column, test.items
        if all(map(DATE.fullmatch, items)) or self._holds_dates(name):
            wanted, values = _days_of(name, items), self._calendar_days(name)
        elif is_among(name, self.roles.identifiers) and not any(one[-1:] == "*" for one in items):
            return self._has_identifier(name, items)
        elif self._is_text(name):
            return self._has_level(name, items)
        elif is_among(name, self.roles.continuous) and any(map(range_ends, items)):
            raise InputError(f"{name!r} holds numbers. Write a range like 1 <= {name} <= 5.")
        elif test.is_text:
            return self._has_level(name, items)
        else:
            values, wanted = self._numbers_beside(name, items)
            self._doubt_decimals_as_subcodes(name, values, wanted)
            if is_among(name, self.roles.factors):
                self._require_levels(name, items)
        return np.where(np.isnan(values), np.nan, np.isin(values, wanted))

    def _require_levels(self, name: str, items: Sequence[str]) -> None:
        known = self.given.labels(name).known
        held = set(map(meaning, known))
        absent = [one for one in items if meaning(one) not in held]
        self._report_absent(name, absent, known, any_found=len(absent) < len(items))

    def _report_absent(
        self, name: str, absent: list[str], known: Sequence[str], any_found: bool
    ) -> None:
        """A code list may hold codes that no one has. A name that no one has is mistyped."""
        in_a_code_list = any_found and not is_among(name, self.roles.factors)
        names = [
            one
            for one in absent
            if not (is_coded(one) or (in_a_code_list and _is_like_a_code(one)))
        ]
        if names:
            raise InputError(
                f"the value is {names[0]!r}, which {name!r} does not hold. "
                f"{suggestion(names[0], known)} A second column goes in backticks, and a missing "
                f"value is found by '{name} is missing'."
            )
        if absent:
            doubt("unmatched_rule_codes", name, not any_found, codes=absent)

    def _has_identifier(self, name: str, items: Sequence[str]) -> Floats:
        labels = self.given.labels(name, merge_case=False)
        known, wanted = plain_identifiers(labels.levels), plain_identifiers(items)
        if len(absent := wanted[~wanted.isin(known)]):
            are_alike = absent.str.lstrip("0").str.lower().isin(known.str.lstrip("0").str.lower())
            is_mistaken = are_alike.any() or (
                len(absent) == len(wanted) and any(map(range_ends, absent))
            )
            doubt("unmatched_rule_codes", name, is_mistaken, codes=list(absent))
        return self._by_row(labels, known.isin(wanted))

    def _has_level(self, name: str, items: Sequence[str]) -> Floats:
        """A word is a level as the analysis has it, in any letter case. A code is as written."""
        is_word = is_among(name, self.roles.factors) or not any(map(_is_like_a_code, items))
        labels = self.given.labels(name, merge_case=is_word)
        match = CodeBook(labels).match(items)
        doubt_match(match, name, "rule_subcodes_left_out")
        if not match.subcodes:
            self._report_absent(name, match.unmatched, labels.known, bool(match.taken))
        return self._by_row(labels, [level in match.taken for level in labels.levels])

    def _by_row(self, labels: Labels, by_level: Sequence[bool]) -> Floats:
        return np.append(np.array(by_level, dtype=float), np.nan)[labels.codes[self.kept]]

    def _doubt_decimals_as_subcodes(self, name: str, values: Floats, wanted: Floats) -> None:
        """ICD-9's codes pass for numbers, and 410 then leaves out 410.1."""
        if is_among(name, self.roles.continuous) or self._holds_times(name):
            return
        categories = wanted[(wanted % 1 == 0) & (wanted >= 100) & (wanted < 1000)]
        longer = np.unique(values[np.isin(np.floor(values), categories) & ~np.isin(values, wanted)])
        if len(longer):
            levels = [f"{one:g}" for one in longer]
            doubt("rule_subcodes_left_out", name, levels=levels, code=f"{longer[0] // 1:g}")

    def _is_text(self, name: str) -> bool:
        """It has words, value labels or leading zeros, which no number keeps."""
        column = self.given.column(name)
        if column.name in self.given.value_labels or column.dtype.kind == "b":
            return True
        if column.dtype.kind in "iuf" or self._holds_times(name):
            return False
        cells = pd.unique(column.to_numpy(object))
        is_padded = any(isinstance(one, str) and PADDED.fullmatch(one) for one in cells)
        return is_padded or bool(self.table.try_numbers(name)[1].any())

    def _holds_dates(self, name: str) -> bool:
        return self.table.holds_dates(name) or is_among(name, self.roles.reading.date_columns)

    def _holds_times(self, name: str) -> bool:
        return is_among(name, [*self.roles.times, *self.roles.events])

    def _calendar_days(self, name: str) -> Floats:
        return self._with_never(name, read_days(self.table, [name], self.roles.reading)[name].day)

    def _days(self, names: list[str]) -> list[Floats]:
        days = read_days(self.table, names, self.roles.reading)
        gap = days[names[0]].since(days[names[1]])
        # Where one never happened, the other need only be known.
        stand_ins = [self._with_never(name, days[name].clock) for name in names]
        return [
            np.where(np.isnan(gap), one, known)
            for one, known in zip(stand_ins, (gap, np.zeros(len(gap))), strict=True)
        ]

    def _numbers(self, name: str) -> Floats:
        if self._holds_times(name):
            return self._with_never(name, read_durations(self.table, name)[0])
        measured = read_measurements(self.table, name)
        self.table.refuse_words(name, measured.is_word)
        return measured.values

    def _numbers_beside(self, name: str, items: Sequence[str]) -> tuple[Floats, Floats]:
        """The column and the items, equal wherever they differ only by rounding."""
        numbers, wanted = self._numbers(name), np.array(items, dtype=float)
        if self._holds_times(name):
            return on_the_clock(with_ties_merged([numbers])[0], None, wanted.tolist()), wanted
        # Stata and SAS often store 0.1 in single precision, where it is a little more than 0.1.
        with np.errstate(over="ignore", invalid="ignore"):
            single = wanted.astype(np.float32).astype(float)
            is_stored_so = (wanted % 1 != 0) & np.isin(single, numbers) & ~np.isin(wanted, numbers)
        return numbers, np.where(is_stored_so, single, wanted)

    def _with_never(self, name: str, times: Floats) -> Floats:
        """What never happened comes after every time."""
        return (
            np.where(np.isnan(times), np.inf, times) if is_among(name, self.roles.events) else times
        )


def _is_like_a_code(item: str) -> bool:
    return " " not in item and any(map(str.isdigit, item))


def _days_of(name: str, texts: Sequence[str]) -> Floats:
    days = []
    for text in texts:
        if not DATE.fullmatch(text):
            raise InputError(
                f"{name!r} holds dates. Compare it with a column of dates, or with one written "
                "like 2015-12-31."
            )
        try:
            days.append((datetime.date.fromisoformat(text) - datetime.date(1970, 1, 1)).days)
        except ValueError:
            raise InputError(f"{text} is no date. Write the year, the month and the day.") from None
    return np.array(days, dtype=float)
