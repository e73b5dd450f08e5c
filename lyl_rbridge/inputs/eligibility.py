"""Applying the rules of --where. A missing value can leave a rule neither met nor failed."""

import datetime
import operator
from collections.abc import Sequence

import numpy as np

from ..common.arrays import Bools, Floats
from ..document.flow import KNOWN_WHETHER
from ..errors import InputError, concerning, listing
from ..notes import note
from ..options.rules import (
    DATE,
    NUMBER,
    Comparison,
    IsMissing,
    Joined,
    Rule,
    columns_in,
    tests_in,
)
from ..options.settings import Settings
from ..options.spelling import option
from ..options.types import Name
from .codes import is_range, is_subcode, levels_under, selector
from .dates import read_days
from .durations import read_durations
from .flow import Flow
from .labels import require_level
from .names import folded, is_among
from .table import Table

# Three-valued logic, in which `and` is the least, `or` the greatest and `not` the complement.
FAILED, UNKNOWN, MET = 0.0, 0.5, 1.0
_SIGNS = {"==": operator.eq, "!=": operator.ne, "<": operator.lt, "<=": operator.le}
_SIGNS |= {">": operator.gt, ">=": operator.ge}


@concerning("eligibility")
def apply_rules(flow: Flow, settings: Settings, first_records: Sequence[Name] = ()) -> None:
    """`first_records` are derived columns that, as events do, hold a later time or never."""
    dated = [*settings.dated_columns, *first_records]
    for text, rule in settings.rules.items():
        table = flow.table
        try:
            truth = _Judge(flow, settings, dated).truth(rule)
        except InputError as error:
            error.args = (f"In the rule {text!r}: {error}",)
            raise
        if (unknown := truth == UNKNOWN).any():
            _allow_unknown(text, columns_in(rule), table, unknown, settings)
        if not (truth == MET).any():
            raise InputError(
                f"None of the {len(table):,} rows that are left meets the rule {text!r}. A rule "
                "says who stays in. Check it."
            )
        flow.keep(KNOWN_WHETHER + text, ~unknown)
        flow.keep(text, truth[~unknown] == MET, always_listed=True)
        if _keeps_those_staying_to_the_landmark(rule, settings):
            continue
        if (truth == FAILED).any() and (future := _outcomes_in(rule, settings, dated)):
            note("rule_on_the_future", text, columns=future)


def _keeps_those_staying_to_the_landmark(rule: Rule, settings: Settings) -> bool:
    """Such as `stop >= 365` beside a landmark of 365, when that is known."""
    if not (isinstance(rule, Comparison) and isinstance(settings.landmark, float)):
        return False
    is_lower_limit = rule.sign in (">", ">=") and NUMBER.fullmatch(rule.other) is not None
    is_of_stops = is_among(rule.column, [settings.stop]) and is_lower_limit
    return is_of_stops and float(rule.other) <= settings.landmark


def _allow_unknown(
    text: str, columns: list[str], table: Table, unknown: Bools, settings: Settings
) -> None:
    lacking = [name for name in columns if (table.labels(name).codes[unknown] < 0).any()]
    name = (lacking or columns)[0]
    if not settings.missing.endswith("drop"):
        raise InputError(
            f"The rule {text!r} cannot be judged in {table.where(unknown)}, where "
            f"{listing(lacking or columns)} is missing. To keep those rows, end the rule with "
            f"'or {name} is missing'. To leave them out, put the rule '{name} is not missing' "
            f"before it. If a blank stands for a value, give {option('blank_means')}."
        )
    note("eligibility_unknown", text, count=unknown.sum(), column=name)


def _outcomes_in(rule: Rule, settings: Settings, dated: list[Name]) -> list[str]:
    """Comparing a time with time zero looks only at the past."""
    zero = "0" if settings.start is None else folded(settings.start)
    tests = list(tests_in(rule))
    at_zero = [
        test
        for test in tests
        if isinstance(test, Comparison) and zero in (folded(test.column), folded(test.other))
        if not is_among(test.column, [settings.status])
    ]
    found = []
    for test in (one for one in tests if one not in at_zero):
        if isinstance(test, Comparison):
            future = [*settings.outcome_columns, *dated]
        else:  # a blank follow-up is merely unknown, and a blank event says that it never came
            future = [
                one for one in dated if not any(is_among(one, columns_in(t)) for t in at_zero)
            ]
        found += [name for name in columns_in(test) if is_among(name, future)]
    return list(dict.fromkeys(found))


class _Judge:
    """Of the rows that earlier rules have kept. A level need only be among those given."""

    def __init__(self, flow: Flow, settings: Settings, dated: list[Name]) -> None:
        self.given, self.kept, self.table = flow.given, flow.kept, flow.table
        self.settings, self.dated = settings, dated

    def truth(self, rule: Rule) -> Floats:
        if isinstance(rule, Joined):
            parts = np.array([self.truth(part) for part in rule.parts])
            if rule.by == "not":
                return MET - parts[0]
            return parts.min(axis=0) if rule.by == "and" else parts.max(axis=0)
        if isinstance(rule, IsMissing):
            return MET * (self.table.labels(rule.column).codes < 0)
        left, right = self._columns(rule) if rule.of_columns else self._column_and_value(rule)
        return np.where(np.isnan(left) | np.isnan(right), UNKNOWN, _SIGNS[rule.sign](left, right))

    def _columns(self, test: Comparison) -> tuple[Floats, Floats]:
        names = [test.column, test.other]
        if any(map(self._holds_dates, names)):
            left, right = self._days(names)
        elif not any(self.table.try_numbers(name)[1].any() for name in names):
            left, right = map(self._numbers, names)
        elif test.sign in ("==", "!="):
            labels = [self.table.labels(name) for name in names]
            texts = [folded(level) for one in labels for level in one.levels]
            code_of = {text: code for code, text in enumerate(texts)}
            left, right = (
                np.array([*(code_of[folded(level)] for level in one.levels), np.nan])[one.codes]
                for one in labels
            )
        else:
            left, right = self._days(names)
        return left, right

    def _column_and_value(self, test: Comparison) -> tuple[Floats, Floats]:
        name, value = test.column, test.other
        if DATE.fullmatch(value):
            days = np.floor(read_days(self.table, [name], self.settings.reading)[name].clock)
            return self._with_never(name, days), np.array(_day(value))
        if self._holds_dates(name):
            raise InputError(
                f"{name!r} holds dates. Compare it with a column of dates, or with one written "
                "like 2015-12-31."
            )
        is_number = bool(NUMBER.fullmatch(value))
        if test.sign in ("==", "!="):
            settings = self.settings
            factors = [settings.status, settings.treatment, *settings.by, *settings.categorical]
            if is_among(name, factors) or self.table.try_numbers(name)[1].any():
                return self._has_level(name, value), np.array(MET)
            if not is_number and is_range(value):
                raise InputError(f"{name!r} holds numbers. Write a range like 1 <= {name} <= 5.")
            if not is_number:
                return self._has_level(name, value), np.array(MET)
        elif not is_number:
            raise InputError(f"{value!r} has no order. List the levels, as in {name} in (I, II).")
        numbers = self._numbers(name)
        return numbers, _as_stored(float(value), numbers)

    def _has_level(self, name: str, value: str) -> Floats:
        labels = self.given.labels(name)
        levels = levels_under(value, labels)
        if longer := [one for one in labels.levels if is_subcode(one, value)]:
            note("rule_subcodes_left_out", name, levels=longer, code=value)
        elif not levels and selector(value):
            note("unmatched_rule_codes", name, code=value)
        elif not levels:
            try:
                require_level(value, labels.known, labels.aliases, "the value", name)
            except InputError as error:
                raise InputError(
                    f"{error} A second column goes in backticks, and a missing value is found by "
                    f"'{name} is missing'."
                ) from None
        has_it = np.array([*(level in levels for level in labels.levels), np.nan])
        return has_it[labels.codes[self.kept]]

    def _holds_dates(self, name: str) -> bool:
        column = self.table.column(name)
        is_typed = column.dtype.kind == "M" or column.name in self.table.calendars
        return is_typed or is_among(name, self.settings.date_columns)

    def _days(self, names: list[str]) -> list[Floats]:
        days = read_days(self.table, names, self.settings.reading)
        left, right = (days[name] for name in names)
        gap = left.compared_with(right)
        # Where one never happened, the other need only be known.
        stand_ins = [self._with_never(name, days[name].clock) for name in names]
        return [
            np.where(np.isnan(gap), one, known)
            for one, known in zip(stand_ins, (gap, np.zeros(len(gap))))
        ]

    def _numbers(self, name: str) -> Floats:
        if is_among(name, [self.settings.time, *self.dated]):
            return self._with_never(name, read_durations(self.table, name)[0])
        return self.table.numbers(name)

    def _with_never(self, name: str, times: Floats) -> Floats:
        """What never happened comes after every time."""
        if is_among(name, self.dated):
            return np.where(np.isnan(times), np.inf, times)
        return times


def _day(text: str) -> float:
    try:
        return (datetime.date.fromisoformat(text) - datetime.date(1970, 1, 1)).days
    except ValueError:
        raise InputError(f"{text} is no date. Write the year, the month and the day.") from None


def _as_stored(value: float, column: Floats) -> Floats:
    """Stata and SAS often store 0.1 in single precision, where it is a little more than 0.1."""
    with np.errstate(over="ignore"):
        rounded = float(np.float32(value))
    is_stored_so = value % 1 != 0 and (column == rounded).any() and not (column == value).any()
    return np.array(rounded if is_stored_so else value)
