"""Refusing a covariate that restates the outcome or the arm. Adjusting for it hides any effect."""

import numpy as np
import pandas as pd

from ..core.notes import doubt
from ..core.options import flag, option
from ..core.types import Bools, Floats, Ints
from ..errors import InputError, concerning, listing
from . import Cohort

# With fewer rows on either side, a column could match the outcome by chance.
FEWEST_ROWS, FEWEST_ON_A_SIDE = 30, 5
MOST_ROWS_OF_A_KIND = 10_000
RESTATING, SUSPECT = 0.995, 0.9  # correlations with the follow-up
MISTYPED_SHARE = 0.02


@concerning("restating")
def refuse_restated_outcome(cohort: Cohort, horizon: float) -> None:
    if len(cohort) < FEWEST_ROWS:
        return
    kinds = [np.flatnonzero(rows) for rows in (cohort.status > 0, cohort.status == 0)]
    rows = np.concatenate([one[:: len(one) // MOST_ROWS_OF_A_KIND + 1] for one in kinds])
    time, status, covariates = cohort.time[rows], cohort.status[rows], cohort.covariates.rows(rows)
    columns = [
        (column.name, values, column.levels is not None, "the covariates")
        for column, values in covariates.items()
        if not (column.levels and column.name in cohort.groups)
    ]

    def in_by(name: str) -> str:
        return flag("by") + (" or the covariates" if name in covariates.names else "")

    columns += [
        (name, np.where(one.codes < 0, np.nan, one.codes)[rows], True, in_by(name))
        for name, one in cohort.groups.items()
    ]
    events = [status > 0, *(status == code for code in np.unique(status[status > 0]))]
    outcomes = np.array([*events, *(one & (time <= horizon) for one in events)])
    is_first_copy = ~pd.DataFrame(covariates.values).assign(time=time).duplicated().to_numpy()
    for name, values, is_factor, role in columns:
        if (seen := ~np.isnan(values)).sum() < FEWEST_ROWS:
            continue
        ordered, codes = values[seen], np.unique(values[seen], return_inverse=True)[1]
        if _restates_status(codes, status[seen], outcomes[:, seen], is_first_copy[seen]):
            raise _refusal([name], "the status", role)
        if is_factor:  # its levels are put in the order of their mean follow-up
            ordered = pd.Series(time[seen]).groupby(codes).transform("mean").to_numpy()
        if not is_factor or codes.max() < len(codes) / 10:
            _check_against_time(name, role, ordered, time[seen], status[seen] > 0)
    numbers = [at for at, column in enumerate(covariates.columns) if column.levels is None]
    known_events = (status > 0) & ~np.isnan(covariates.values[:, numbers]).any(axis=1)
    if culprits := _combine_to_time(covariates.values[:, numbers], time, known_events):
        names = [covariates.names[numbers[at]] for at in culprits]
        raise _refusal(names, "the follow-up", "the covariates")


@concerning("restating")
def refuse_restated_arm(cohort: Cohort) -> None:
    """Such as "any such drug in the last year", where that year includes the first dose."""
    if len(cohort) < FEWEST_ROWS:
        return
    arms = [cohort.treatment == arm for arm in range(len(cohort.arms))]
    for column, values in cohort.covariates.items():
        seen = ~np.isnan(values)
        codes = np.unique(values[seen], return_inverse=True)[1]
        if any(
            _parts(codes, own[seen], is_ordered=not column.levels) for own in arms[len(arms) == 2 :]
        ):
            raise InputError(
                f"{column.name!r} restates the arm: it tells who is in which, so no one could be "
                "compared with someone like them. Leave it out of the covariates. If it is derived "
                "from records, its codes may take in the treatment at time zero itself."
            )


def _parts(codes: Ints, in_arm: Bools, is_ordered: bool) -> bool:
    """Whether a threshold, or a few levels, part the arm from the rest but for typing errors."""
    side = min(in_arm.sum(), np.sum(~in_arm))
    if side < 2 * FEWEST_ON_A_SIDE:
        return False
    inside, outside = np.bincount(codes, in_arm), np.bincount(codes, ~in_arm)
    mistaken = float(side)
    if len(inside) <= FEWEST_ON_A_SIDE:
        mistaken = np.minimum(inside, outside).sum()
    elif is_ordered:
        if_high = np.cumsum(inside - outside) + outside.sum()
        mistaken = min(if_high.min(), len(codes) - if_high.max())
    return bool(mistaken <= MISTYPED_SHARE * side)


def _refusal(names: list[str], what: str, role: str) -> InputError:
    subject = (
        f"{listing(names)} restates" if len(names) == 1 else f"Together, {listing(names)} restate"
    )
    role = option("by") if role == flag("by") else role
    return InputError(
        f"{subject} {what}, and so would hide or distort any effect. Only what is known before "
        f"treatment belongs in {role}. Leave out what is not."
    )


def _restates_status(codes: Ints, status: Ints, outcomes: Bools, is_first_copy: Bools) -> bool:
    """Whether the column's values tell one kind of ending from the rest, or only group endings."""
    counts = np.bincount(codes)
    for outcome in outcomes:
        with_it = np.bincount(codes, outcome)
        side = min(outcome.sum(), len(outcome) - outcome.sum())
        mistaken = np.minimum(with_it, counts - with_it).sum()
        values_on_side = np.sum((with_it > counts / 2) == (side == outcome.sum()))
        # Copies of a row share their values as a matter of course.
        witnesses = np.sum(is_first_copy & (outcome == (side == outcome.sum())))
        is_coarse = len(counts) <= FEWEST_ON_A_SIDE or values_on_side <= witnesses / 3
        is_tied = side >= FEWEST_ON_A_SIDE and values_on_side <= side / 3
        if is_tied and is_coarse and mistaken <= MISTYPED_SHARE * side:
            return True
    varies = len(codes) - counts.max() >= FEWEST_ON_A_SIDE
    return bool(varies and len(np.unique(codes * (status.max() + 1) + status)) == len(set(status)))


def _check_against_time(name: str, role: str, values: Floats, time: Floats, event: Bools) -> None:
    """The date of entry decides when the living are censored, so the events must agree too."""
    agreement = min(_rank_agreement(values, time), _rank_agreement(values[event], time[event]))
    if agreement > RESTATING or _is_cut_from(values, time):
        raise _refusal([name], "the follow-up", role)
    if agreement > SUSPECT:
        doubt("follows_follow_up", name, correlation=agreement, role=role)


def _rank_agreement(first: Floats, second: Floats) -> float:
    if len(first) < FEWEST_ROWS / 2 or np.ptp(first) == 0 or np.ptp(second) == 0:
        return 0.0
    return abs(np.corrcoef(pd.Series(first).rank(), pd.Series(second).rank())[0, 1])


def _is_cut_from(values: Floats, time: Floats) -> bool:
    """As whole years are, or an indicator of five years' survival."""
    order = np.argsort(time)
    steps = np.diff(values[order])
    varies = len(values) - np.unique(values, return_counts=True)[1].max() >= FEWEST_ON_A_SIDE
    monotone = (steps >= 0).all() or (steps <= 0).all()
    return bool(varies and monotone and not steps[np.diff(time[order]) == 0].any())


def _combine_to_time(numbers: Floats, time: Floats, event: Bools) -> list[int]:
    """The columns of which the follow-up is a sum, as it is of the ages at entry and at exit."""
    if numbers.shape[1] < 2 or event.sum() < FEWEST_ROWS + 5 * numbers.shape[1]:
        return []
    x, y = (one - one.mean(axis=0) for one in (numbers[event], time[event]))
    x = x / np.maximum(x.std(axis=0), np.finfo(float).tiny)
    slopes = np.linalg.lstsq(x, y, rcond=None)[0]
    if np.var(y - x @ slopes) >= (1 - RESTATING**2) * y.var():
        return []
    return np.flatnonzero(np.abs(slopes) > 0.1 * y.std()).tolist()
