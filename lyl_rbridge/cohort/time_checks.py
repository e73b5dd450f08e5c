"""Refusing or doubting ends of follow-up, and times of events, that cannot be what they seem."""

import numpy as np

from ..core.notes import doubt
from ..core.options import option
from ..core.options.specs import CohortSpec
from ..core.types import Bools, Floats, Name
from ..errors import InputError, concerning, listing
from ..tables.table import Table
from .timeline import Timeline

FEWEST_FOR_A_PATTERN, MANY, NEARLY_ALL = 5, 0.1, 0.95


@concerning("follow-up")
def check_ends(table: Table, timeline: Timeline, complete: Bools) -> None:
    time = timeline.end
    for fault, rows in (("negative", time < 0), ("infinite", time > 1e100)):
        if (rows := rows & complete).any():
            raise InputError(
                f"The follow-up in {listing(timeline.given)} is {fault} in {table.where(rows)}: "
                f"{listing((f'{one:g}' for one in time[rows][:5]), quoted=False)}. "
                "Mend or remove those rows."
            )


@concerning("events")
def check_events(table: Table, timeline: Timeline, spec: CohortSpec) -> None:
    for cause, name in spec.event.items():
        times = timeline.dated[name]
        happened = times[~np.isnan(times)]
        is_flag = spec.start is None and np.isin(happened, [0, 1]).all()
        zero = 0 if spec.start is None else _in_a_rule(spec.start)
        if is_flag and (never := times == 0).any():
            raise InputError(
                f"In {table.where(never)}, the event {cause!r} in {name!r} is 0. Give times, and a "
                f"blank for never. A flag goes in {option('status')}."
            )
        if spec.start is None and len(happened) >= NEARLY_ALL * len(times):
            _refuse_a_number_for_never(name, times)
        if (early := times < 0).any():
            raise InputError(
                f"In {table.where(early)}, the event {cause!r} in {name!r} is before time zero, so "
                "it cannot be an outcome. To leave those people out, give "
                f"{option('where', f'{_in_a_rule(name)} >= {zero}')}."
            )
        if (at_zero := times == 0).any():
            rule = f"{_in_a_rule(name)} > {zero}"
            doubt("events_at_time_zero", name, rows=table.where(at_zero), rule=rule)
        share = np.mean(times <= timeline.end)
        if is_flag and len(happened) >= FEWEST_FOR_A_PATTERN:
            doubt("event_like_a_flag", name)
        elif share >= NEARLY_ALL and np.mean(times == timeline.end) > 1 - NEARLY_ALL:
            doubt("event_for_everyone", name, share=share)
        if late := np.sum(times > timeline.end):
            are_all_late = late == len(happened) >= 4 * FEWEST_FOR_A_PATTERN
            doubt("events_after_the_end", name, are_all_late, count=late, events=len(happened))


def _refuse_a_number_for_never(name: Name, times: Floats) -> None:
    """To exclude those people, or to count them as events, would both be wrong."""
    codes, share = np.unique(times[times <= 0]), np.mean(times <= 0)
    if len(codes) == 1 and share >= MANY:
        code = f"{codes[0]:g}"
        raise InputError(
            f"{name!r} has hardly a blank, and {share:.0%} of it is {code}. Only a blank means "
            f"never. If {code} does, give {option('na_values', {name: code})}. If those are true "
            f"events, give the outcome by {option('time')} and {option('status')}."
        )


def _in_a_rule(name: Name) -> str:
    return str(name) if str(name).isidentifier() else f"`{name}`"
