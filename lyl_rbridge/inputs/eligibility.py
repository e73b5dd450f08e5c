"""Applying the rules of --where, and doubting those that look at the outcome."""

from collections.abc import Sequence

from ..common.arrays import Bools
from ..document.flow import KNOWN_WHETHER
from ..errors import InputError, concerning, listing
from ..notes import doubt, note
from ..options.rules import NUMBER, Comparison, IsMissing, Rule, Test, columns_in, tests_in
from ..options.settings import Settings
from ..options.spelling import option
from ..options.types import Name
from .flow import Flow
from .judging import FAILED, MET, UNKNOWN, Judge, Roles
from .names import folded, is_among
from .table import Table


@concerning("eligibility")
def apply_rules(flow: Flow, settings: Settings, first_records: Sequence[Name] = ()) -> None:
    """`first_records` are derived columns that, as events do, hold a later time or never."""
    dated = [*settings.dated_columns, *first_records]
    roles = Roles(
        settings.reading,
        times=[settings.time],
        events=dated,
        factors=[settings.status, settings.treatment, *settings.by, *settings.categorical],
        identifiers=[settings.id, settings.cluster],
        covariates=settings.covariates,
    )
    for text, rule in settings.rules.items():
        table, truth = flow.table, Judge(flow.given, flow.kept, roles).truth_of(text, rule)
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
            doubt("rule_on_the_future", text, columns=future)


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


def _operands(test: Test) -> list[str]:
    if isinstance(test, IsMissing):
        return []
    if isinstance(test, Comparison):
        return [test.column, test.other]
    return [test.column, *test.items] if len(test.items) == 1 else []


def _outcomes_in(rule: Rule, settings: Settings, dated: list[Name]) -> list[str]:
    """Comparing a time with time zero looks only at the past."""
    zero = "0" if settings.start is None else folded(settings.start)
    tests = list(tests_in(rule))
    at_zero = [
        test
        for test in tests
        if zero in map(folded, _operands(test)) and not is_among(test.column, [settings.status])
    ]
    found = []
    for test in (one for one in tests if one not in at_zero):
        if not isinstance(test, IsMissing):
            future = [*settings.outcome_columns, *dated]
        else:  # a blank follow-up is merely unknown, and a blank event says that it never came
            future = [
                one for one in dated if not any(is_among(one, columns_in(t)) for t in at_zero)
            ]
        found += [name for name in columns_in(test) if is_among(name, future)]
    return list(dict.fromkeys(found))
