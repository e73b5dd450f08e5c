"""Person-periods as a cohort of their own, and who in it is at risk of censoring and of stopping.

Doctors stop a drug on the day of a bad result, or soon after. So stops at a record, soon after one
and at other times each have their own hazard, as do those at time zero.
"""

from collections import Counter
from dataclasses import replace

import numpy as np
from scipy.special import xlogy

from ...cohort import Cohort
from ...cohort.strategies import GOES_ON, STOPS, PersonPeriods, Sustained
from ...core import tuning
from ...core.document.names import AT_A_RECORD, AT_ZERO, OTHERWISE, SOON_AFTER
from ...core.types import Bools, Ints
from ...crossfit.sample import Sample, Strata
from ...errors import InputError
from ...features import Column, Features
from ...method.extensions.leaving import TICKS_IN_THE_HORIZON, Clock, RiskSets, ticks
from ...method.grid import thin
from ...tables.times.rounding import rounding_error
from ..estimator import CrossFitting

MOST_DELAYS_TRIED = 200


def periods_of(cohort: Cohort) -> PersonPeriods:
    assert isinstance(cohort.strategy, Sustained)
    return cohort.strategy.periods


def pooled_cohort(cohort: Cohort) -> Cohort:
    """Time runs from the row's start."""
    periods = periods_of(cohort)
    return Cohort(
        observed_time=periods.exit - periods.start,
        observed_status=np.maximum(periods.ending, GOES_ON),
        treatment=cohort.treatment[periods.person],
        covariates=_history(cohort),
        causes=cohort.causes,
        arms=cohort.arms,
        censored=cohort.censored,
        treatment_name=cohort.treatment_name,
        cause_aliases=cohort.cause_aliases,
        arm_aliases=cohort.arm_aliases,
    )


def pooled_sample(fitting: CrossFitting) -> Sample:
    """A person's rows share a fold, and are in or out of a tree's sample together."""
    cohort, people = fitting.cohort, fitting.sample
    person = periods_of(cohort).person
    strata = Strata(people.strata.column, cohort.treatment[person], people.strata.count)
    clusters = person if people.clusters is None else people.clusters[person]
    return Sample(_history(cohort), strata, people.folds[person], people.fold_labels, clusters)


def _history(cohort: Cohort) -> Features:
    """A time-varying covariate keeps its name for the latest value."""
    periods = periods_of(cohort)
    first, later = cohort.covariates.rows(periods.person), periods.varying
    columns = [
        replace(one, name=f"{one.name}_first") if one.name in later.names else one
        for one in first.columns
    ]
    values = np.column_stack([first.values, later.values, periods.start])
    weights = None if first.weights is None else first.weights / first.weights.mean()
    features = Features(values, (*columns, *later.columns, Column("elapsed")), weights)
    if taken := [name for name, count in Counter(features.names).items() if count > 1]:
        raise InputError(f"The per-protocol models make a column {taken[0]!r}. Rename yours.")
    return features


def censoring_risk_sets(cohort: Cohort, arm: int) -> RiskSets:
    periods = periods_of(cohort)
    clock, in_arm = _follow_up_clock(periods), cohort.treatment[periods.person] == arm
    entry = clock.reading(periods.start) + ~periods.is_first
    end = np.where(in_arm, clock.reading(periods.exit) + (periods.ending < 0), 0)
    leaves = in_arm & (periods.ending == 0)
    return RiskSets.of(clock, entry, end, leaves, cohort.weights[periods.person])


def stopping_risk_sets(cohort: Cohort, arm: int) -> dict[str, RiskSets]:
    """Of the kinds of stop that happen in the arm."""
    periods = periods_of(cohort)
    horizon, record, weights = periods.horizon, periods.last_record, cohort.weights[periods.person]
    in_arm = cohort.treatment[periods.person] == arm
    stops = in_arm & (periods.ending == STOPS)
    # The time since the last record, at each row's start and exit.
    youngest, oldest = (ticks(time - record, horizon) for time in (periods.start, periods.exit))

    def since_the_record(among: Bools, least: int, most: int) -> RiskSets:
        leaves = among & stops & (least <= oldest) & (oldest <= most)
        clock = Clock(horizon, record, _strata(periods, leaves))
        entry, end = np.maximum(youngest, least), among * np.minimum(oldest, most + 1)
        origin = clock.reading(record)
        return RiskSets.of(clock, origin + entry, origin + end, leaves, weights)

    found = {
        AT_ZERO: since_the_record(in_arm & (record == 0), 0, 0),
        AT_A_RECORD: since_the_record(in_arm & (record > 0), 0, 0),
    }
    soon = 0
    if record[in_arm].any():
        soon = _longest_delay(youngest[in_arm], oldest[in_arm], stops[in_arm])
        found[SOON_AFTER] = since_the_record(in_arm, 1, soon)
    clock, delay = _follow_up_clock(periods), soon / TICKS_IN_THE_HORIZON * horizon
    # The delay was rounded to a tick, so the next but one is surely later.
    entry = np.maximum(clock.reading(periods.start), clock.reading(record + delay) + 2)
    end = in_arm * clock.reading(periods.exit)
    found[OTHERWISE] = RiskSets.of(clock, entry, end, stops & (oldest > soon), weights)
    return {when: risk_sets for when, risk_sets in found.items() if risk_sets.leaves.any()}


def _follow_up_clock(periods: PersonPeriods) -> Clock:
    return Clock(periods.horizon, *(np.broadcast_to(zero, len(periods)) for zero in (0.0, 0)))


def _strata(periods: PersonPeriods, leaves: Bools) -> Ints:
    """Records are pooled over time, since at any one moment few people have just had one."""
    times = periods.last_record[leaves]
    count = int(np.clip(len(times) // tuning.STOPS_IN_A_STRATUM, 1, tuning.MOST_STOPPING_STRATA))
    ends = np.union1d(thin(times, count)[:-1], [0])
    return np.searchsorted(ends + rounding_error(ends), periods.last_record).astype(np.int8)


def _longest_delay(youngest: Ints, oldest: Ints, stops: Bools) -> int:
    """The time since a record after which stops become rarer, by the likelihood of two constant
    rates. It is 0 if one rate does about as well."""
    delays = np.sort(oldest[stops & (oldest > 0)])
    if not len(delays):
        return 0
    tried = thin(1.0 * delays, MOST_DELAYS_TRIED)

    def capped_sum(times: Ints) -> np.ndarray:
        below = np.searchsorted(ordered := np.sort(times), tried)
        return np.append(0, np.cumsum(ordered, dtype=float))[below] + tried * (len(times) - below)

    early = np.searchsorted(delays, tried, side="right")
    share = (capped_sum(oldest) - capped_sum(youngest)) / np.sum(oldest - youngest, dtype=float)
    expected, late = share.clip(1e-12, 1 - 1e-12) * len(delays), len(delays) - early
    gain = xlogy(early, early / expected) + xlogy(late, late / (len(delays) - expected))
    gain[(early < expected) | (early < tuning.FEWEST_STOPS_FOR_A_MODEL)] = 0
    return int(tried[gain.argmax()]) if gain.max() > tuning.LEAST_GAIN_FROM_A_DELAY else 0
