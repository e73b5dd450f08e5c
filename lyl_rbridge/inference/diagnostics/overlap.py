"""Looking in the data themselves for subjects who never get one arm.

A smooth propensity model can hide them, so this does not depend on the learners.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import special

from ...cohort import Cohort
from ...core import tuning
from ...core.notes import doubt
from ...core.options import CONTROLS, OVERLAP, TREATED
from ...core.types import Bools, Floats, Ints
from ...features import Column
from .corners import empty_corner

# A range without one arm is reported when it is this large and this unlikely by chance.
SMALLEST_SHARE, CHANCE = 0.02, 1e-5
# The run stops when gaps that chance cannot explain hold more of the population than this.
MOST_WITHOUT_AN_ARM = 0.05


@dataclass(frozen=True)
class Gap:
    """People who are alike in their covariates, and of whom none is in some arm."""

    kind: str
    subject: str
    facts: dict[str, object]
    people: Bools
    is_certain: bool  # that they could not have been, or hardly


def note_missing_overlap(cohort: Cohort, population: str, has_importance: bool) -> None:
    """Where none of the population is, only importance suffers, since it is about everyone."""
    is_member = np.full(len(cohort), population != OVERLAP)
    if population in (TREATED, CONTROLS):
        is_member = (cohort.treatment > 0) == (population == TREATED)

    def hold_too_many(gaps: list[Gap]) -> bool:
        people = np.any([one.people for one in gaps if one.is_certain], axis=0)
        return cohort.weights @ (people & is_member) > MOST_WITHOUT_AN_ARM * (
            cohort.weights @ is_member
        )

    gaps = [
        gap
        for column, values in zip(
            cohort.covariates.columns, cohort.covariates.values.T, strict=True
        )
        for gap in gaps_in(cohort, column, values)
    ]
    if not hold_too_many(gaps) and hold_too_many(more := [*gaps, *_gaps_in_pairs(cohort)]):
        gaps = more
    stops = hold_too_many(gaps)
    for gap in gaps:
        if (in_population := bool(is_member[gap.people].any())) or has_importance:
            facts = dict(gap.facts, count=gap.people.sum(), only_importance=not in_population)
            doubt(gap.kind, gap.subject, stops and in_population and gap.is_certain, **facts)


def gaps_in(cohort: Cohort, column: Column, values: Floats) -> Iterator[Gap]:
    seen = ~np.isnan(values)  # imputed values would paper over a gap
    distinct, codes = np.unique(values[seen], return_inverse=True)
    sizes, row_counts_for = np.bincount(codes), cohort.independent_share
    for arm, name in enumerate(cohort.arms):
        in_arm = np.bincount(codes[cohort.treatment[seen] == arm], minlength=len(distinct))
        facts: dict[str, object] = {"arm": name, "subjects": len(codes)}
        if column.levels or len(distinct) == 2:
            kind, lacking = "level_without_arm", in_arm == 0
            facts["levels"] = [
                column.levels[int(value)] if column.levels else f"{value:g}"
                for value in distinct[lacking]
            ]
            judge = _levels_are_barred
        else:
            kind, lacking = "stretch_without_arm", _longest_range(sizes, in_arm, row_counts_for)
            facts["ends"] = distinct[lacking][[0, -1]] if lacking.any() else None
            judge = _range_is_barred
        if lacking.any():
            people = np.isin(values, distinct[lacking])
            yield Gap(
                kind, column.name, facts, people, judge(sizes, in_arm, lacking, row_counts_for)
            )


def _levels_are_barred(sizes: Ints, in_arm: Ints, lacking: Bools, row_counts_for: float) -> bool:
    """One level is too large to lack the arm by chance, or too many levels lack it."""
    by_chance = (1 - in_arm.sum() / sizes.sum()) ** (sizes * row_counts_for)
    of_so_many = special.pdtrc(lacking.sum() - 1, by_chance.sum())
    return bool(min(len(sizes) * by_chance[lacking].min(), of_so_many) < CHANCE)


def _longest_range(sizes: Ints, in_arm: Ints, row_counts_for: float) -> Bools:
    """Which of the distinct values it holds, or none if chance explains it."""
    ranges = np.cumsum(in_arm > 0)
    lengths = np.bincount(ranges, sizes * (in_arm == 0))
    length, share = lengths.max(), in_arm.sum() / sizes.sum()
    by_chance = len(in_arm) * (1 - share) ** (length * row_counts_for)
    if length < SMALLEST_SHARE * sizes.sum() or by_chance > CHANCE:
        return np.zeros(len(in_arm), bool)
    return (ranges == lengths.argmax()) & (in_arm == 0)


def _range_is_barred(sizes: Ints, in_arm: Ints, lacking: Bools, row_counts_for: float) -> bool:
    """Under strong confounding an arm thins out, and may miss a tail by chance. So the range must
    start abruptly, or be large enough to put the propensity below its bound by the rule of three.
    """
    length, (first, last) = sizes[lacking].sum(), np.flatnonzero(lacking)[[0, -1]]
    bound = min(tuning.MIN_PROBABILITY, in_arm.sum() / sizes.sum() / 10)
    by_chance = []
    for side in (np.arange(first)[::-1], np.arange(last + 1, len(sizes))):
        nearest = side[: np.searchsorted(np.cumsum(sizes[side]), length) + 1]
        if len(nearest):
            counts = np.array([length, sizes[nearest].sum(), in_arm[nearest].sum()])
            by_chance.append(_chance_of_none(*counts * row_counts_for))
    return bool(length * row_counts_for * bound >= 3 or max(by_chance, default=1) < CHANCE)


def _chance_of_none(inside: float, beside: float, in_arm: float) -> float:
    """Fisher's exact test, that all of an arm's people fall beside the range and none inside it."""
    others = beside - in_arm
    logarithm = special.betaln(others + inside + 1, in_arm) - special.betaln(others + 1, in_arm)
    return float(np.exp(logarithm))


def _gaps_in_pairs(cohort: Cohort) -> Iterator[Gap]:
    for arm, name in enumerate(cohort.arms):
        in_arm = cohort.treatment == arm
        if corner := empty_corner(cohort.covariates, in_arm, cohort.independent_share, CHANCE):
            facts = dict(arm=name, subjects=len(cohort), conditions=corner.conditions)
            yield Gap("combination_without_arm", corner.first_name, facts, corner.people, True)
