"""Looking in the data themselves for subjects who never get one arm.

A smooth propensity model can hide them, so this does not depend on the learners.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations, product

import numpy as np
from scipy import special

from ...cohort import Cohort
from ...core import tuning
from ...core.notes import doubt
from ...core.options import CONTROLS, OVERLAP, TREATED
from ...core.types import Bools, Floats, Ints
from ...errors import listing
from ...features import Column, Features

# A range without one arm is reported when it is this large and this unlikely by chance.
SMALLEST_SHARE, CHANCE = 0.02, 1e-5
# The run stops when gaps that chance cannot explain hold more of the population than this.
MOST_WITHOUT_AN_ARM = 0.05
BINS = 20
# Such a group relates both covariates to the arm, so only the most closely related are paired.
MOST_PAIRED = 8
MOST_ROWS_SEARCHED = 50_000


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

    gaps = [gap for pair in cohort.covariates.items() for gap in gaps_in(cohort, *pair)]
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


@dataclass(frozen=True)
class Corner:
    first_name: str
    conditions: list[str]
    people: Bools


@dataclass(frozen=True)
class _Axis:
    """A covariate in ordered bins. A factor's levels are in the order of the arm's share."""

    column: Column
    order: Floats  # each level's bin, or the edges of a number's bins
    is_reversed: bool = False

    def bins(self, values: Floats) -> Ints:
        """From 1, with 0 for a missing value, which is therefore in no corner."""
        known = np.nan_to_num(values)
        if self.column.levels:
            bins = self.order[known.astype(int)].astype(int)
        else:
            bins = np.searchsorted(self.order, known)
        return np.where(
            np.isnan(values), 0, 1 + (len(self.order) - bins if self.is_reversed else bins)
        )

    def condition(self, inside: Floats) -> str:
        name, levels = self.column.name, self.column.levels
        if levels:
            return f"{name!r} = {listing(levels[int(code)] for code in np.unique(inside))}"
        sign, limit = ("<=", inside.max()) if self.is_reversed else (">=", inside.min())
        return f"{name!r} {sign} {limit:.4g}"


def sample_of_rows(count: int) -> Ints:
    """The same in every run. Every other row would not do, as arms may alternate."""
    if count <= MOST_ROWS_SEARCHED:
        return np.arange(count)
    return np.random.default_rng(0).choice(count, MOST_ROWS_SEARCHED, replace=False)


def empty_corner(
    covariates: Features, in_arm: Bools, row_counts_for: float, chance: float
) -> Corner | None:
    """None unless it is less likely than `chance`, given each covariate's own effect."""
    rows = sample_of_rows(len(in_arm))
    values, searched = covariates.values[rows].T, in_arm[rows]
    axes = [
        _axis(column, own, searched) for column, own in zip(covariates.columns, values, strict=True)
    ]
    strengths = [
        _association(axis.bins(own), searched) for axis, own in zip(axes, values, strict=True)
    ]
    directed = [
        [
            (at, axis, axis.bins(values[at]))
            for axis in (axes[at], _Axis(axes[at].column, axes[at].order, is_reversed=True))
        ]
        for at in np.argsort(strengths)[::-1][:MOST_PAIRED]
    ]
    pairs = [pair for both in combinations(directed, 2) for pair in product(*both)]
    largest, best = 0, None
    for pair in pairs:
        size, lowest = _largest_empty(
            pair[0][2], pair[1][2], searched, row_counts_for, chance / len(pairs)
        )
        if size > largest:
            largest, best = (
                size,
                [(at, axis, low) for (at, axis, _), low in zip(pair, lowest, strict=True)],
            )
    if best is None:
        return None
    people = np.all([axis.bins(covariates.values[:, at]) >= low for at, axis, low in best], axis=0)
    if in_arm[people].any():
        return None
    conditions = [axis.condition(covariates.values[people, at]) for at, axis, _ in best]
    return Corner(best[0][1].column.name, conditions, people)


def _axis(column: Column, values: Floats, in_arm: Bools) -> _Axis:
    seen = ~np.isnan(values)
    if not column.levels:
        shares = np.arange(1, BINS) / BINS
        return _Axis(
            column,
            np.unique(np.quantile(values[seen], shares, method="lower")) if seen.any() else shares,
        )
    codes, count = values[seen].astype(int), len(column.levels)
    shares = np.bincount(codes, in_arm[seen], count) / np.maximum(
        np.bincount(codes, None, count), 1
    )
    return _Axis(column, np.argsort(np.argsort(shares)).astype(float))


def _association(bins: Ints, in_arm: Bools) -> float:
    """A chi-squared statistic, less what chance gives, up to a factor that all covariates share."""
    sizes, share = np.bincount(bins), in_arm.mean()
    excess = np.bincount(bins, in_arm - share)[sizes > 0]
    return float(np.sum(excess**2 / sizes[sizes > 0] - share * (1 - share)))


def _largest_empty(
    first: Ints, second: Ints, in_arm: Bools, row_counts_for: float, chance: float
) -> tuple[int, tuple[int, ...]]:
    """Its size, and the bins from which it runs. The arm's odds there are expected to follow from
    those in the other three quarters, as they do when the two effects add on the logit scale."""
    shape = (first.max() + 1, second.max() + 1)
    cells = first * shape[1] + second
    quarters = []
    for rows in (in_arm, ~in_arm):
        counts = np.bincount(cells[rows], minlength=shape[0] * shape[1]).reshape(shape)
        both = counts[::-1, ::-1].cumsum(axis=0).cumsum(axis=1)[::-1, ::-1]
        only_first, only_second = both[:, :1] - both, both[:1] - both
        quarters.append(
            (both, only_first, only_second, both[0, 0] - both - only_first - only_second)
        )
    (inside, *own), (size, *others) = quarters
    odds = [one / (other + 1) for one, other in zip(own, others, strict=True)]
    expected_odds = odds[0] * odds[1] / (odds[2] + 1 / (others[2] + 1))
    # The estimate is noisy, and no corner should be likelier than the quarters beside it.
    expected_odds = np.minimum(expected_odds, np.minimum(odds[0], odds[1]))
    by_chance = size.size * np.exp(-np.log1p(expected_odds) * size * row_counts_for)
    sizes = np.where((inside == 0) & (by_chance < chance), size, 0)
    return int(sizes.max()), tuple(map(int, np.unravel_index(sizes.argmax(), shape)))
