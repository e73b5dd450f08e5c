"""What mice is given: the covariates, the arm and the outcome, and the order of its draws.

Covariates that nearly determine each other, where both are missing, would only copy each other
from round to round, and keep whatever they started with. So the chain starts from a sequential
draw, which already has the arm and the outcome in it. And covariates that tend to be missing
together are drawn as a block: each given those before it, and not the stale values of those after.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.sparse.csgraph import connected_components

from ...cohort import Cohort
from ...core.types import Bools, Floats, Ints
from ...learners.winsorised import Scale

# A factor with more levels has random effects in place of a coefficient for each.
MOST_FIXED_LEVELS = 10
ROUNDS = 10
# The correlation between two covariates' being missing from which they share a block.
MISSING_TOGETHER = 0.4
# Each pattern of gaps in a block needs its own models. Rarer ones are drawn a cell at a time.
MOST_PATTERNS = 4
# One covariate determines another if its neighbours differ in that other by at most this share of
# what two people picked at random do. Measurements that correlate by 0.999 differ by more.
LARGEST_DIFFERENCE = 0.03
FEWEST_PAIRS = 40


@dataclass(frozen=True)
class Variable:
    """A standardised number, or the codes of a factor. NaN is missing.

    Two levels make a number, so that yes/no and 1/0 are imputed alike.
    """

    values: Floats
    levels: int = 0

    @classmethod
    def of(cls, values: Floats, is_factor: bool) -> Variable:
        seen = ~np.isnan(values)
        distinct, codes = np.unique(values[seen], return_inverse=True)
        found = np.full(len(values), np.nan)
        if len(distinct) > 2 and is_factor:
            found[seen] = codes
            return cls(found, len(distinct))
        # A skewed or mistyped value must not steer a linear model.
        winsorised = Scale.learn(values[seen])(values[seen]) if len(distinct) > 2 else codes * 1.0
        found[seen] = standardised(winsorised if np.ptp(winsorised) > 0 else codes * 1.0)
        return cls(found)

    @property
    def seen(self) -> Bools:
        return ~np.isnan(self.values)

    @property
    def has_many_levels(self) -> bool:
        return self.levels > MOST_FIXED_LEVELS


def standardised(values: Floats) -> Floats:
    """By column. A constant becomes zero, and not its rounding error magnified."""
    spread = np.where(np.ptp(values, axis=0) > 0, values.std(axis=0), np.inf)
    return (values - values.mean(axis=0)) / spread


def matrix(variables: Sequence[Variable], rows: int) -> Floats:
    """A column for each number, and one for each level of a factor."""
    columns = [
        one.values[:, None] == np.arange(one.levels) if one.levels else one.values
        for one in variables
    ]
    return np.column_stack([np.empty((rows, 0)), *columns])


def covariates(cohort: Cohort) -> list[Variable]:
    features = cohort.covariates
    return [Variable.of(values, column.levels is not None) for column, values in features.items()]


def sampling_and_subgroups(cohort: Cohort) -> list[Variable]:
    found = [Variable(standardised(np.log(cohort.weights)))] if cohort.is_weighted else []
    return found + [
        Variable.of(groups.codes * 1.0, is_factor=True)
        for name, groups in cohort.groups.items()
        if cohort.covariate_named(name) is None and groups.codes.min() >= 0
    ]


def arm_and_outcome(cohort: Cohort) -> dict[str, Floats]:
    """The arms, each cause's indicator, the Nelson-Aalen hazards at exit, and their products.

    Without the outcome, and its products with the arm, imputed values would carry neither
    confounding nor effect modification (White and Royston).
    """
    columns = []
    for status in range(len(cohort.causes) + 1):
        ended = cohort.status == status
        hazard = cohort.follow_up(ended).expected_events()
        # The causes' indicators already say who was censored.
        columns += [hazard, ended * 1.0] if status else [hazard]
    arms = standardised(np.column_stack([cohort.treatment == k for k in cohort.treated_arms]) * 1.0)
    outcome = standardised(np.column_stack(columns))
    products = (arms[:, :, None] * outcome[:, None, :]).reshape(len(cohort), -1)
    return {"the arm": arms, "the outcome": outcome, "the effect of treatment": products}


@dataclass(frozen=True)
class Gaps:
    """Missing cells that are drawn from one model, and the covariates that it does without."""

    rows: Ints
    without: Ints


@dataclass(frozen=True)
class Visit:
    """`sources` are the covariates that determine this one, such as age for its bands."""

    column: int
    sources: Ints
    steps: list[Gaps]


@dataclass(frozen=True)
class Chain:
    """One round of `start`, and then so many of `visits`."""

    start: list[Visit]
    visits: list[Visit]
    rounds: int


def plan_chain(variables: list[Variable]) -> Chain:
    gaps = np.column_stack([~one.seen for one in variables])
    incomplete = np.flatnonzero(gaps.any(axis=0)).tolist()
    sources = {column: _sources(variables, column) for column in incomplete}

    def precedence(column: int) -> tuple[int, int, int, int]:
        """The best observed first. Among equals, a region comes before its hundreds of hospitals,
        and age before its square or its bands."""
        variable = variables[column]
        many = variable.levels if variable.has_many_levels else 0
        determined = sum(column in own for own in sources.values())
        distinct = len(np.unique(variable.values[variable.seen]))
        return int(gaps[:, column].sum()), many, -determined, -distinct

    order = np.array(sorted(incomplete, key=precedence))
    start = [
        Visit(column, sources[column], [Gaps(np.flatnonzero(gaps[:, column]), order[at + 1 :])])
        for at, column in enumerate(order)
    ]
    # With monotone gaps, the start has passed over nothing that was observed.
    if not (gaps[:, order[:-1]] & ~gaps[:, order[1:]]).any():
        return Chain(start, [], 0)
    visits = [
        Visit(column, sources[column], steps)
        for block in _blocks(gaps, order, sources)
        for column, steps in zip(block, _steps(gaps[:, block], block), strict=True)
    ]
    return Chain(start, visits, ROUNDS - 1)


def _blocks(gaps: Bools, order: Ints, sources: dict[int, Ints]) -> list[Ints]:
    linked = np.corrcoef(gaps[:, order].T) >= MISSING_TOGETHER
    linked |= np.array([np.isin(order, sources[column]) for column in order])
    count, labels = connected_components(linked, directed=False)
    return [order[labels == label] for label in range(count)]


def _steps(gaps: Bools, block: Ints) -> list[list[Gaps]]:
    """For each column of a block, its missing rows by the later columns that they lack too."""
    patterns, counts = np.unique(gaps[gaps.sum(axis=1) > 1], axis=0, return_counts=True)
    is_common = np.zeros(len(gaps), bool)
    for pattern in patterns[np.argsort(-counts, kind="stable")[:MOST_PATTERNS]]:
        is_common |= (gaps == pattern).all(axis=1)
    steps = []
    for position, missing in enumerate(gaps.T):
        later = gaps & is_common[:, None] & (np.arange(len(block)) > position)
        patterns = np.unique(later[missing], axis=0)
        rows = [np.flatnonzero(missing & (later == lacking).all(axis=1)) for lacking in patterns]
        steps.append([Gaps(own, block[one]) for own, one in zip(rows, patterns, strict=True)])
    return steps


def _sources(variables: list[Variable], column: int) -> Ints:
    """A linear model follows neither a curve nor a step, so a function of another covariate is
    copied from the person who is nearest in that one."""
    found = [
        position
        for position, source in enumerate(variables)
        if position != column and _determines(source, variables[column])
    ]
    return np.array(found, dtype=int)


def _determines(source: Variable, target: Variable) -> bool:
    # Tied rows must not be neighbours merely because the file is sorted.
    shuffled = np.random.default_rng(0).permutation(np.flatnonzero(source.seen & target.seen))
    ordered = shuffled[np.argsort(source.values[shuffled], kind="stable")]
    left, right = ordered[:-1], ordered[1:]
    if source.levels:
        is_pair = source.values[left] == source.values[right]
        left, right = left[is_pair], right[is_pair]
    if len(left) < FEWEST_PAIRS:
        return False
    strangers = np.random.default_rng(0).permutation(right)
    near, far = (np.abs(target.values[left] - target.values[other]) for other in (right, strangers))
    if target.levels:
        near, far = np.sign(near), np.sign(far)
    # Even an exact function changes between neighbours, and the more so the fewer they are.
    return bool(near.sum() < (LARGEST_DIFFERENCE + 10 / len(left)) * far.sum())
