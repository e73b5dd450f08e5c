"""Treatment that starts after time zero: refused as immortal time, or judged at a landmark."""

import numpy as np

from ..common.arrays import Bools
from ..errors import InputError, concerning
from ..notes import note
from ..options.settings import Settings
from ..options.spelling import option
from .labels import Labels
from .table import Table
from .time_checks import FEWEST_FOR_A_PATTERN
from .timeline import Timeline
from .times.rounding import on_the_clock


@concerning("landmark")
def followed_beyond(landmark: float, timeline: Timeline, settings: Settings) -> Bools:
    """A follow-up that is missing or negative stays, to be refused or reported as such."""
    ends = timeline.first_events(list(settings.event.values()))[0]
    beyond = on_the_clock(ends, landmark) > 0
    if not beyond.any():
        raise InputError(
            f"No one is followed beyond the landmark {landmark:g}. Check that it is in the unit of "
            "the horizon."
        )
    return beyond | ~(ends >= 0)


@concerning("landmark")
def arms_by_start(
    table: Table, timeline: Timeline, landmark: float | None, settings: Settings
) -> Labels:
    """Treated means started by the landmark, or without one by time zero."""
    name = settings.treatment_start
    starts = timeline.dated[name]
    seen = starts[~np.isnan(starts)]
    if settings.start is None and len(seen) >= FEWEST_FOR_A_PATTERN:
        if set(seen) == {0, 1} and len(seen) == len(starts):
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
    if settings.stop is None and (later := np.sum(late & (starts <= timeline.end))):
        note("later_starts", name, count=later, controls=np.sum(~treated))
    return Labels(treated.astype(int), ("0", "1"))
