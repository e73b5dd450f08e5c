"""One row a person: reading identifiers, refusing repeats, and noticing them without any."""

import re
from collections.abc import Sequence
from decimal import Decimal

import numpy as np
import pandas as pd
from scipy import special

from ..core.notes import doubt
from ..core.notes.wording import ONE_ROW_EACH
from ..core.options.specs import CohortSpec
from ..core.types import Ints, Name
from ..errors import InputError, concerning, listing
from ..tables.cells import MISSING_AMONG_NUMBERS
from ..tables.labels import Labels
from ..tables.names import find_columns, folded, person_column
from ..tables.table import Table
from . import Cohort

# R writes 100000 as 1e+05, and does so only where no digit is lost, up to 15 of them.
_AS_R_WRITES = re.compile(r"[1-9](?:\.[0-9]+)?e\+(?:0[0-9]|1[0-4])")
_SCIENTIFIC = re.compile(r"[0-9](?:[.,][0-9]+)?[eE]\+[0-9]+")
FEWEST_EVENTS = 10
FEWEST_EVENT_TIMES = 30
MOST_ENDPOINTS = 30
HEAP = 8  # times the usual number of events at one time
# A likelihood ratio statistic that chance gives once in 30,000 cohorts.
BEYOND_CHANCE = 16


def read_identifiers(table: Table, name: Name) -> Labels:
    labels, column = table.labels(name, merge_case=False), table.column(name)
    rounded = [
        one
        for one in labels.levels
        if "+" in one and _SCIENTIFIC.fullmatch(one) and not _AS_R_WRITES.fullmatch(one)
    ]
    if rounded or (column.dtype.kind == "f" and (column.abs() >= 2**53).any()):
        doubt("rounded_identifiers", name, example=(rounded or labels.levels)[-1])
    return labels


def plain_identifiers(texts: Sequence[str]) -> pd.Index:
    """A program that has held them as decimals writes 17.0, or 1e+05."""

    def in_digits(text: str) -> str:
        is_scientific = "+" in text and _AS_R_WRITES.fullmatch(text)
        return f"{Decimal(text):f}" if is_scientific else text.removesuffix(".0")

    is_plain = "." not in (whole := "".join(texts)) and "+" not in whole
    return pd.Index(list(texts if is_plain else map(in_digits, texts)), dtype=object)


@concerning("people")
def refuse_repeated_people(table: Table, name: Name, people: Labels) -> None:
    if (repeated := people.first_repeated) is not None:
        raise InputError(
            f"{name!r} repeats: {len(table):,} rows hold {people.codes.max() + 1:,} people, and "
            f"{listing([people.levels[repeated]])} is in "
            f"{table.where(people.codes == repeated)}. {ONE_ROW_EACH}"
        )


def note_repeated_people(cohort: Cohort, table: Table, spec: CohortSpec) -> None:
    """`table` has the cohort's rows."""
    if repeated := _repeated_identifier(table, spec):
        doubt("repeated_identifier", repeated[0], rows=len(table), repeats=repeated[1])
    elif cohort.clusters is not None:
        if _are_episodes(cohort, cohort.clusters):
            doubt("episodes", spec.cluster, sign="only their last rows have events")
        elif person_column([spec.cluster]) is not None and _run_on(cohort, cohort.clusters):
            doubt("episodes", spec.cluster, sign="each has one arm, and times that are in order")
    elif times := _times_stacked(cohort):
        doubt("stacked_rows", times=times)
    else:
        _note_repeated_rows(cohort)


def _repeated_identifier(table: Table, spec: CohortSpec) -> tuple[Name, int] | None:
    """A column that has no role but is named as an identifier, and how many of its rows repeat."""
    header = list(table.frame.columns)
    if (at := person_column(header)) is None or at in find_columns(spec.columns, header):
        return None
    column = table.frame.iloc[:, at].dropna()
    if column.dtype.kind == "f" and (column.abs() >= 2**53).any():
        return None  # they have lost their last digits
    counts = (column.map(str) if column.dtype == object else column).value_counts()
    repeats = sum(
        count - 1
        for value, count in counts[counts > 1].items()
        if folded(value) not in MISSING_AMONG_NUMBERS
    )
    return (header[at], repeats) if repeats else None


def _times_stacked(cohort: Cohort) -> int | None:
    """How often each person seems to appear, as with a row for each endpoint.

    Let f(k) count the sets of covariates that k rows share. In a sample from any population,
    k! f(k) is log-convex, so it has no peak. Matching can make one, but not in every arm.
    """
    profiles = pd.util.hash_pandas_object(pd.DataFrame(cohort.with_treatment().values), index=False)
    peaks = set(range(2, MOST_ENDPOINTS + 1))
    for arm in range(len(cohort.arms)):
        shared_by = profiles[cohort.treatment == arm].value_counts()
        f = np.bincount(shared_by, minlength=MOST_ENDPOINTS + 2)
        # Poisson limits, at three standard deviations.
        low, high = np.maximum(np.sqrt(f) - 1.5, 0) ** 2, (np.sqrt(f) + 1.5) ** 2
        peaks = {k for k in peaks if k * low[k] ** 2 > (k + 1) * high[k - 1] * high[k + 1]}
    return min(peaks, default=None)


def _are_episodes(cohort: Cohort, clusters: Ints) -> bool:
    """Among true subjects it is the early leavers that have events, not the last."""
    events = (cohort.status > 0) & (np.bincount(clusters)[clusters] > 1)
    if events.sum() < FEWEST_EVENTS:
        return False
    orders = pd.DataFrame({"time": cohort.time, "row": np.arange(len(cohort))})
    is_last = orders == orders.groupby(clusters).transform("max")
    only_one = np.bincount(clusters, events)[clusters] == 1
    return bool((is_last[events].mul(only_one[events], axis=0).mean() >= 0.95).any())


def _run_on(cohort: Cohort, clusters: Ints) -> bool:
    """Whether each cluster keeps to one arm, with times that never fall, or never rise."""
    order = np.argsort(clusters, kind="stable")
    within = np.diff(clusters[order]) == 0
    steps, between = (np.diff(cohort.time[order])[one] for one in (within, ~within))
    if len(steps) < FEWEST_EVENT_TIMES or np.diff(cohort.treatment[order])[within].any():
        return False
    if not steps.any():  # mere copies do no harm, but visits are more for those who live longer
        first = np.unique(clusters, return_index=True)[1]
        sizes, times = (
            pd.Series(one).rank() for one in (np.bincount(clusters), cohort.time[first])
        )
        are_varied = sizes.nunique() > 1 and times.nunique() > 1
        return bool(are_varied and len(first) * sizes.corr(times) ** 2 > BEYOND_CHANCE)
    # A table that is sorted by time, or in which nearly all times are equal, shows nothing.
    return any(
        np.mean(sign * steps >= 0) >= 0.98
        and np.mean(sign * between >= 0) < 0.8
        and (sign * np.diff(cohort.time) < 0).any()
        for sign in (1, -1)
    )


def _note_repeated_rows(cohort: Cohort) -> None:
    """Rows can be alike by chance. Then events at one time are no more alike than those at
    neighbouring times. The censored are left out, since entry can decide when they leave."""
    events = np.flatnonzero(cohort.status > 0)
    ending = pd.DataFrame({"status": cohort.status[events], "time": cohort.time[events]})
    when = ending.groupby(["status", "time"]).ngroup().to_numpy()
    # A heap, such as the deaths on the day of surgery, is of people who are alike for a reason.
    is_usual = np.bincount(when)[when] <= HEAP * np.median(np.bincount(when))
    events, when = events[is_usual], when[is_usual]
    if when.max() + 1 < FEWEST_EVENT_TIMES:
        return
    profiles = pd.DataFrame(cohort.with_treatment(events).values)
    who = pd.factorize(pd.util.hash_pandas_object(profiles, index=False))[0]
    tied, neighbouring = _pairs(when)
    cells = who * (when.max() + 2) + when
    tied_alike, neighbouring_alike = _pairs(cells)
    if tied_alike * neighbouring <= 1.3 * neighbouring_alike * tied:
        return
    seen = np.array([[tied_alike, tied], [neighbouring_alike, neighbouring]], dtype=float)
    seen[:, 1] -= seen[:, 0]
    expected = np.outer(seen.sum(axis=1), seen.sum(axis=0)) / seen.sum()
    if 2 * special.rel_entr(seen, expected).sum() > BEYOND_CHANCE:
        doubt("repeated_rows", repeats=len(cells) - len(np.unique(cells)), events=len(cells))


def _pairs(values: Ints) -> tuple[int, int]:
    """The numbers of pairs that are equal, and of pairs that differ by 1."""
    distinct, counts = np.unique(values, return_counts=True)
    adjacent = np.diff(distinct) == 1
    return int(np.sum(counts * (counts - 1) // 2)), int(
        np.sum((counts[1:] * counts[:-1])[adjacent])
    )
