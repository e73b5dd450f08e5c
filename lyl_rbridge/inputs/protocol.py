"""Adding to a cohort the covariates that change, and who stayed on their arm's treatment."""

from dataclasses import replace

import numpy as np

from ..common.arrays import Floats, Ints
from ..errors import InputError, concerning
from ..features import Column, Features
from ..maths.grid import round_step
from ..notes import doubt, note
from ..options.spelling import option
from ..options.types import Name
from .cohort import Cohort
from .history import Measurements
from .limits import LIMITS
from .stretches import Stretches
from .table import Table
from .times.rounding import rounding_error

USUAL_STRETCHES, MOST_FOR_REGULAR_STOPS = 24, 48
FEWEST_FOR_A_PATTERN, MOST_AT_ZERO, EARLY = 20, 0.25, 0.1
UNMEASURED, FLAG_SUFFIX = "not measured", "_unmeasured"


def with_values_at_zero(cohort: Cohort, varying: list[Measurements]) -> Cohort:
    """They join the baseline covariates."""
    everyone, columns, unmeasured = np.arange(len(cohort)), [], {}
    for one in varying:
        values = one.at(everyone, np.zeros(len(cohort)))[0]
        if (lacking := np.isnan(values)).all():
            raise InputError(
                f"No one has a value of {one.name!r} on or before time zero. Check the history's "
                "times. If the people's own table has that value, name it in "
                f"{option('covariates')} too."
            )
        if lacking.any():
            note("unmeasured_at_zero", one.name, count=lacking.sum(), people=len(cohort))
            unmeasured[one.name] = lacking
        columns += _encoded(one, values)

    def extended(own: Cohort) -> Cohort:
        features = own.covariates
        for column, values in columns:
            features = features.with_column(column, values)
        imputed = tuple(map(extended, own.imputed))
        return replace(own, covariates=features, unmeasured=unmeasured, imputed=imputed)

    return extended(cohort)


def _encoded(one: Measurements, values: Floats, suffix: str = "") -> list[tuple[Column, Floats]]:
    """Having no value is part of what was known. It is a factor's further level, and for a number
    a flag beside the median."""
    lacking, name = np.isnan(values), one.name + suffix
    if one.levels is not None:
        used, codes = np.unique(np.where(lacking, len(one.levels), values), return_inverse=True)
        levels = tuple((*one.levels, UNMEASURED)[int(code)] for code in used)
        return [(Column(name, levels), codes.astype(float))]
    if not lacking.any():
        return [(Column(name), values)]
    filled = np.where(lacking, np.quantile(values[~lacking], 0.5, method="lower"), values)
    return [(Column(name), filled), (Column(name + FLAG_SUFFIX), 1.0 * lacking)]


def stand_ins(cohort: Cohort) -> dict[str, float]:
    """The value that each number was given where it had not been measured."""
    return {
        column.name: float(values[cohort.unmeasured[column.name]][0])
        for column, values in zip(cohort.covariates.columns, cohort.covariates.values.T)
        if column.name in cohort.unmeasured and not column.levels
    }


@concerning("follow-up")
def check_stops(table: Table, name: Name, stop: Floats, has_landmark: bool) -> None:
    if (early := stop < 0).any():
        raise InputError(
            f"In {table.where(early)}, {name!r} is before "
            f"{'the landmark' if has_landmark else 'time zero'}, "
            "so those people are not on their arm's treatment. Leave them out with "
            f"{option('where')}."
        )
    if len(stop) > 4 and set(np.unique(stop)) == {0, 1}:
        raise InputError(
            f"{name!r} holds only 0 and 1. {option('stop')} takes times, and a blank for never."
        )


def on_protocol(
    cohort: Cohort,
    stop: Floats,
    varying: list[Measurements],
    horizon: float,
    interval: float | None,
) -> Cohort:
    """Follow-up is censored where a stop takes effect. `stop` is NaN for never."""
    stop = np.where(stop < np.minimum(cohort.time, horizon), stop, np.inf)
    _note_doubtful_times(stop[np.isfinite(stop)], varying, horizon)
    varying = [one.known_at(stop) for one in varying]
    cuts = _cuts(stop, horizon, interval, cohort.time)
    leaves_at = np.maximum(
        np.searchsorted(cuts, stop - rounding_error(np.minimum(stop, horizon))), 1
    )
    started = np.clip(np.searchsorted(cuts, cohort.time), 1, len(cuts) - 1)
    stretch, person = np.nonzero(
        np.arange(len(cuts) - 1)[:, None] < np.minimum(started, leaves_at + 1)
    )
    stays = stretch < leaves_at[person]
    as_of = np.minimum(cuts[stretch], stop[person])
    features, ages = _varying(varying, person, as_of, cuts[np.maximum(stretch - 1, 0)])
    time, status = cohort.time.copy(), cohort.status.copy()
    time[person[~stays]], status[person[~stays]] = cuts[stretch[~stays]], 0
    stretches = Stretches(cuts, stop, person, stretch, stays, features, ages)

    def censored(own: Cohort) -> Cohort:
        imputed = tuple(map(censored, own.imputed))
        return replace(own, time=time, status=status, stretches=stretches, imputed=imputed)

    return censored(cohort)


def _note_doubtful_times(stops: Floats, varying: list[Measurements], horizon: float) -> None:
    """A flag, another unit, or 0 for never, would pass for times."""
    if len(stops) >= FEWEST_FOR_A_PATTERN and np.mean(stops == 0) > MOST_AT_ZERO:
        doubt("stops_at_zero", share=np.mean(stops == 0))
    later = {"the stops": stops} | {f"the records of {one.name!r}": one.time for one in varying}
    for name, times in later.items():
        if np.sum(times > 0) >= FEWEST_FOR_A_PATTERN and times.max() < EARLY * horizon:
            doubt("all_times_early", what=name, latest=times.max(), horizon=horizon)


@concerning("no data")
def _cuts(stop: Floats, horizon: float, interval: float | None, time: Floats) -> Floats:
    interval = interval or _default_interval(stop[np.isfinite(stop)], horizon)
    count = max(int(np.ceil(horizon / interval - 1e-9)), 1)
    if count > LIMITS["periods"]:
        raise InputError(
            f"{option('interval')} cuts the horizon into {count:,} stretches, and the limit is "
            f"{LIMITS['periods']}. Give a longer one, in the horizon's unit."
        )
    cuts = np.append(interval * np.arange(count), horizon)
    # Whoever leaves on a cut must not seem, by rounding, to start the next stretch.
    nearest = np.minimum(np.round(time / interval).astype(int), count)
    on_a_cut = (
        (np.abs(time - cuts[nearest]) <= rounding_error(time)) & (nearest < count) & (nearest > 0)
    )
    np.maximum.at(cuts, nearest[on_a_cut], time[on_a_cut])
    return cuts


def _default_interval(stops: Floats, horizon: float) -> float:
    """That of the visits, if people stop only at regular ones, or else a 24th of the horizon."""
    times = np.unique(np.append(stops, 0))
    has_pattern = len(times) > 2 and len(stops) >= FEWEST_FOR_A_PATTERN
    if has_pattern and (step := np.diff(times).min()) * MOST_FOR_REGULAR_STOPS >= horizon:
        step = stops.max() / np.round(stops.max() / step)
        if np.all(np.abs(stops - step * np.round(stops / step)) <= rounding_error(stops)):
            return float(step)
    precision = round_step(horizon / USUAL_STRETCHES / 50)
    return float(f"{np.ceil(horizon / USUAL_STRETCHES / precision - 1e-9) * precision:.12g}")


def _varying(
    varying: list[Measurements], person: Ints, now: Floats, before: Floats
) -> tuple[Features, dict[str, Floats]]:
    """Each covariate's value, its value a stretch earlier, and whether it was measured since."""
    columns, ages = [], {}
    for one in varying:
        values, recorded = one.at(person, now)
        columns += _encoded(one, values) + _encoded(one, one.at(person, before)[0], "_previous")
        if one.summary == "last":
            is_new = (recorded > before + rounding_error(before)) | (now == 0)
            columns.append((Column(f"{one.name}_new"), 1.0 * is_new))
            ages[one.name] = np.maximum(now - recorded, 0)
    return Features.from_columns(len(person), columns), ages
