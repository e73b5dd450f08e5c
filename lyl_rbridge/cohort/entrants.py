"""Who of the eligible enters the comparison, in which arm, and with what sampling weight."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..core.document.names import BEYOND_LANDMARK, IN_THE_ARMS, WITH_WEIGHT
from ..core.notes import doubt
from ..core.options.specs import CohortSpec
from ..core.types import Floats, Name
from ..errors import InputError, concerning, listing
from ..tables.labels import Labels
from ..tables.table import Table
from . import Cohort
from .arms import arms_by_start, choose_arms, followed_beyond
from .flow import Flow
from .time_checks import check_events
from .timeline import Timeline, read_timeline

# Of the pairs of rows that would be alike by chance. None is then seen once in 150 samples.
EXPECTED_REPEATS = 5


@concerning("weights")
def read_weights(table: Table, name: Name) -> Floats:
    """NaN where missing."""
    weights = table.numbers(name)
    for fault, rows in (("negative", weights < 0), ("infinite", weights > 1e100)):
        if rows.any():
            raise InputError(
                f"The weight {name!r} is {fault} in {table.where(rows)}. A weight says how many "
                "people a row stands for. Mend those values."
            )
    if not np.any(weights > 0):
        raise InputError(f"No weight in {name!r} is above 0, so no one is left. Check the column.")
    return weights


def doubt_counts(cohort: Cohort, name: Name, weights: Floats) -> None:
    """A table of counts has one row for each combination. People would share theirs by chance."""
    if np.any(weights % 1 != 0) or np.ptp(weights) == 0:
        return
    rows = pd.DataFrame(cohort.with_treatment().values).assign(
        time=cohort.time, status=cohort.status
    )
    pairs = len(rows) * (len(rows) - 1) / 2
    counts = (column.value_counts() for _, column in rows.items())
    expected = pairs * np.prod([np.sum(one * (one - 1) / 2) / pairs for one in counts])
    if expected >= EXPECTED_REPEATS and not rows.duplicated().any():
        doubt("counts_as_weights", name)


@dataclass(frozen=True)
class Entrants:
    """Of the rows that the flow has kept. Some may still lack values."""

    treatment: Labels
    arms: tuple[str, ...]  # the control, and then the treated
    weights: dict[Name, Floats]  # their column, if there is one
    timeline: Timeline
    landmark: float | None  # in the results' unit


def read_entrants(flow: Flow, spec: CohortSpec, known_unit: str | None) -> Entrants:
    eligible, arms = flow.kept, None
    if spec.treatment is not None:
        given = flow.table.labels(spec.treatment)
        arms = choose_arms(given, spec.treated, spec.control, spec.treatment)
        flow.keep(IN_THE_ARMS, np.isin(given.codes, [-1, *map(given.levels.index, arms)]))
    if spec.weights is not None:
        flow.keep(WITH_WEIGHT, read_weights(flow.table, spec.weights) != 0)
    if arms is not None:
        _require_arms(
            arms,
            given.rows(flow.kept[eligible]),
            "Every weight in the arm {} is 0. Check the weights.",
        )

    timeline, landmark = read_timeline(flow.table, spec, known_unit), None
    check_events(flow.table, timeline, spec)
    if spec.landmark is not None:
        landmark = timeline.unit.horizon(spec.landmark)
        beyond = followed_beyond(landmark, timeline, spec)
        flow.keep(BEYOND_LANDMARK, beyond, always_listed=True)
        timeline = timeline.rows(beyond)

    if arms is None:
        treatment = arms_by_start(flow.table, timeline, landmark, spec)
        arms = choose_arms(treatment, spec.treated, spec.control, spec.arm_column)
    else:
        treatment = given.rows(flow.kept[eligible])
        _require_arms(
            arms, treatment, "The arm {} ends before the landmark. Choose an earlier one."
        )
    name = spec.weights
    weights = {} if name is None else {name: read_weights(flow.table, name)}
    return Entrants(treatment, arms, weights, timeline, landmark)


@concerning("arms")
def _require_arms(arms: tuple[str, ...], left: Labels, fault: str) -> None:
    if absent := [arm for arm in arms if arm not in left.levels]:
        raise InputError(fault.format(listing(absent)))
