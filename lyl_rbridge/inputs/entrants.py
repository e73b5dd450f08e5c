"""Who of the eligible enters the comparison, and in which arm."""

from dataclasses import dataclass

import numpy as np

from ..common.arrays import Floats
from ..document.flow import BEYOND_LANDMARK, IN_THE_ARMS, WITH_WEIGHT
from ..errors import InputError, concerning, listing
from ..options.settings import Settings
from ..options.types import Name
from .arms import choose_arms
from .flow import Flow
from .labels import Labels
from .time_checks import check_events
from .time_zero import arms_by_start, followed_beyond
from .timeline import Timeline, read_timeline
from .weights import read_weights


@dataclass(frozen=True)
class Entrants:
    """Of the rows that the flow has kept. Some may still lack values."""

    treatment: Labels
    arms: tuple[str, ...]  # the control, and then the treated
    weights: dict[Name, Floats]  # their column, if there is one
    timeline: Timeline
    landmark: float | None  # in the results' unit


def read_entrants(flow: Flow, settings: Settings, known_unit: str | None) -> Entrants:
    eligible, arms = flow.kept, None
    if settings.treatment is not None:
        given = flow.table.labels(settings.treatment)
        arms = choose_arms(given, settings.treated, settings.control, settings.treatment)
        flow.keep(IN_THE_ARMS, np.isin(given.codes, [-1, *map(given.levels.index, arms)]))
    if settings.weights is not None:
        flow.keep(WITH_WEIGHT, read_weights(flow.table, settings.weights) != 0)
    if arms is not None:
        _require_arms(
            arms,
            given.rows(flow.kept[eligible]),
            "Every weight in the arm {} is 0. Check the weights.",
        )

    timeline, landmark = read_timeline(flow.table, settings, known_unit), None
    check_events(flow.table, timeline, settings)
    if settings.landmark is not None:
        landmark = timeline.unit.horizon(settings.landmark)
        beyond = followed_beyond(landmark, timeline, settings)
        flow.keep(BEYOND_LANDMARK, beyond, always_listed=True)
        timeline = timeline.rows(beyond)

    if arms is None:
        treatment = arms_by_start(flow.table, timeline, landmark, settings)
        arms = choose_arms(treatment, settings.treated, settings.control, settings.arm_column)
    else:
        treatment = given.rows(flow.kept[eligible])
        _require_arms(
            arms, treatment, "The arm {} ends before the landmark. Choose an earlier one."
        )
    name = settings.weights
    weights = {} if name is None else {name: read_weights(flow.table, name)}
    return Entrants(treatment, arms, weights, timeline, landmark)


@concerning("arms")
def _require_arms(arms: tuple[str, ...], left: Labels, fault: str) -> None:
    if absent := [arm for arm in arms if arm not in left.levels]:
        raise InputError(fault.format(listing(absent)))
