"""Who is in which arm: by a column's levels, or by when their treatment started."""

from collections.abc import Sequence

import numpy as np

from ..core.limits import require_within
from ..core.notes import note
from ..core.notes.wording import blank_remedy
from ..core.options import option, refusal
from ..core.options.specs import CohortSpec
from ..core.types import Bools, Level, Name
from ..errors import InputError, concerning, listing
from ..tables.labels import Labels, require_level
from ..tables.names import folded
from ..tables.table import Table
from ..tables.times.rounding import on_the_clock
from .blanks import only_value
from .time_checks import FEWEST_FOR_A_PATTERN
from .timeline import Timeline

_TREATED = {"1", "true", "yes", "y", "treated", "treatment", "active", "exposed", "intervention"}
_CONTROL = {"0", "false", "no", "n", "untreated", "control", "placebo", "unexposed", "none"}
# These need their opposite beside them: 0 against 2, or n against m, says nothing.
_ONLY_IN_PAIRS = {"0", "n"}


@concerning("arms")
def choose_arms(
    labels: Labels, treated: Sequence[Level], control: Level | None, column: Name
) -> tuple[str, ...]:
    """The control arm, and then the treated."""
    levels = labels.levels
    if len(levels) < 2:
        held = f"only one arm, {levels[0]!r}" if levels else "no values"
        remedy = f" {blank_remedy(column, levels[0])}" if only_value(labels) else ""
        raise InputError(f"{column!r} has {held}. Two arms are needed for a comparison.{remedy}")
    named = [
        require_level(one, levels, labels.aliases, option("treated"), column) for one in treated
    ]
    if control is not None:
        control = require_level(control, levels, labels.aliases, option("control"), column)
        if control in named:
            raise refusal(
                "treated", f"and {option('control')} are both {control!r}. Name two arms."
            )
        arms = tuple(dict.fromkeys([control, *(named or levels)]))
        require_within(len(arms), "arms", repr(column), f"Pick some with {option('treated')}.")
        return arms
    if len(levels) > 2 or len(set(named)) > 1:
        raise InputError(
            f"{column!r} has {len(levels):,} arms: {listing(levels)}. Say with "
            f"{option('control')} which one the others are compared with. {option('treated')} "
            "then picks among them."
        )
    for first, second in (levels, levels[::-1]):
        if second in named or (not named and _reads_as_control_and_treated(first, second)):
            return first, second
    raise InputError(
        f"{column!r} holds {listing(levels)}. Say which is treated with {option('treated')}."
    )


def _reads_as_control_and_treated(first: str, second: str) -> bool:
    first, second = folded(first), folded(second)
    if first in _CONTROL and second in _TREATED:
        return True
    return first in _CONTROL - _ONLY_IN_PAIRS and second not in _CONTROL


@concerning("landmark")
def followed_beyond(landmark: float, timeline: Timeline, spec: CohortSpec) -> Bools:
    """A follow-up that is missing or negative stays, to be refused or reported as such."""
    ends = timeline.first_events(list(spec.event.values()))[0]
    beyond = on_the_clock(ends, landmark) > 0
    if not beyond.any():
        raise InputError(
            f"No one is followed beyond the landmark {landmark:g}. Check that it is in the unit of "
            "the horizon."
        )
    return beyond | ~(ends >= 0)


@concerning("landmark")
def arms_by_start(
    table: Table, timeline: Timeline, landmark: float | None, spec: CohortSpec
) -> Labels:
    """Treated means started by the landmark, or without one by time zero."""
    name = spec.treatment_start
    starts = timeline.dated[name]
    seen = starts[~np.isnan(starts)]
    is_flag = set(seen) == {0, 1} and len(seen) == len(starts)
    if spec.start is None and len(seen) >= FEWEST_FOR_A_PATTERN and is_flag:
        raise InputError(
            f"{name!r} holds only 0 and 1. {option('treatment_start')} takes times, and a "
            f"blank for never. A flag goes in {option('treatment')}."
        )
    late = on_the_clock(starts, landmark) > 0
    if landmark is None and late.any():
        typical = np.median(starts[late])
        raise InputError(
            f"In {table.where(late)}, {name!r} is after time zero, typically by {typical:g}. Those "
            "people had to stay free of events until they started. That immortal time would make "
            f"any treatment look good. Give {option('landmark')}, a time by which most have "
            "started: the clock then starts there, and treated means started by then."
        )
    treated = ~np.isnan(starts) & ~late
    if treated.all() or not treated.any():
        raise InputError(
            f"By {name!r}, {'everyone' if treated.any() else 'no one'} had started treatment at "
            f"{'time zero' if landmark is None else 'the landmark'}, so there is only one arm. "
            f"Check {option('landmark')}, and that a blank means never."
        )
    if before := np.sum(starts < 0):
        note("prevalent_users", name, count=before, treated=treated.sum())
    if spec.stop is None and (later := np.sum(late & (starts <= timeline.end))):
        note("later_starts", name, count=later, controls=np.sum(~treated))
    return Labels(treated.astype(int), ("0", "1"))
