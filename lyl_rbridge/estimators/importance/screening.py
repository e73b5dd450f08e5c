"""Which covariates, and which groups of them, have an identified importance."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from ...cohort import Cohort
from ...core.options import refusal
from ...core.tuning import FEWEST_PER_LEVEL_AND_ARM
from ...core.types import Name
from ...errors import InputError, concerning, suggestion
from ...features import Features
from ...method.estimand import Modifier, Term

SMALLEST_UNEXPLAINED_SHARE = 1e-6
FEWEST_COMPLETE_ROWS = 30


@concerning("no data")
def groups_by_position(cohort: Cohort, named: Mapping[str, Sequence[Name]]) -> dict[int, str]:
    """Each group's name, by the positions of its members."""
    groups: dict[int, str] = {}
    for group, members in named.items():
        for member in members:
            position = cohort.covariate_named(member)
            if position is None or position in cohort.only_for_subgroups:
                raise refusal(
                    "importance_group",
                    f"names {member!r}, which is not among the "
                    f"covariates. Add it to them. {suggestion(member, cohort.covariates.names)}",
                )
            if groups.setdefault(position, group) != group:
                raise InputError(
                    f"{member!r} is in the groups {groups[position]!r} and {group!r}. Keep it in "
                    "one, and run the analysis again for the other."
                )
        namesake = cohort.covariate_named(group)
        if namesake is not None and groups.get(namesake) != group:
            raise InputError(f"The group {group!r} has the name of another covariate. Rename it.")
    return groups


def screen(cohort: Cohort, groups: dict[int, str]) -> tuple[tuple[Modifier, ...], dict[int, str]]:
    """The identified modifiers, and by position the reason why each other covariate has no Omega.

    This does not lean on the learners: a forest never finds that a copy is an exact copy. Nor does
    it count imputed values, which are no evidence and never exact copies.
    """
    covariates = cohort.covariates
    complete = ~np.isnan(covariates.values).any(axis=1)
    is_enough = complete.sum() >= FEWEST_COMPLETE_ROWS
    known = covariates.rows(complete) if is_enough else covariates.roughly_filled()
    known = _blanked(known, list(cohort.only_for_subgroups))
    determined = _determined_by_others(known)
    members: dict[int | str, list[int]] = defaultdict(list)
    for position in range(len(covariates.columns)):
        if position not in cohort.only_for_subgroups:
            members[groups.get(position, position)].append(position)
    modifiers, reasons = [], {}
    for positions in members.values():
        terms: list[Term] = []
        for at, position in enumerate(positions):
            is_determined = position in determined
            if is_determined and (later := positions[at + 1 :]):
                # Of a group's members that determine each other, only the last goes without.
                is_determined = position in _determined_by_others(_blanked(known, later))
            found = _terms_or_reason(cohort, position, is_determined)
            if isinstance(found, str):
                reasons[position] = found
            else:
                terms += found
        if terms:
            modifiers.append(Modifier(tuple(positions), tuple(terms)))
    return tuple(modifiers), reasons


def _blanked(covariates: Features, positions: list[int]) -> Features:
    values = covariates.values.copy()
    values[:, positions] = 0
    return replace(covariates, values=values)


def _terms_or_reason(cohort: Cohort, position: int, is_determined: bool) -> list[Term] | str:
    column, values = cohort.covariates.columns[position], cohort.covariates.values[:, position]
    values, arms = values[~np.isnan(values)], cohort.treatment[~np.isnan(values)]
    distinct = np.arange(len(column.levels)) if column.levels else np.unique(values)
    codes = np.searchsorted(distinct, values)
    sizes = [
        np.bincount(codes[arms == a], minlength=len(distinct)) for a in range(len(cohort.arms))
    ]
    supported = np.flatnonzero(np.min(sizes, axis=0) >= FEWEST_PER_LEVEL_AND_ARM).tolist()
    if len(distinct) == 1:
        return "it is constant"
    if is_determined:
        return "the other covariates determine it (chi is 0)"
    if (column.levels or len(distinct) == 2) and len(supported) < 2:
        return f"fewer than two of its values have {FEWEST_PER_LEVEL_AND_ARM} subjects in each arm"
    if column.levels is None:
        differing = len(codes) - np.bincount(codes).max()
        is_varied = differing >= 2 * FEWEST_PER_LEVEL_AND_ARM
        return [Term(position)] if is_varied else "it is all but constant"
    others = [code for code in range(len(distinct)) if code != supported[0]]
    return [Term(position, code, supported[0], code not in supported) for code in others]


def _determined_by_others(covariates: Features) -> set[int]:
    """Linear combinations of others, monotone transforms of one, and groupings of one."""
    blocks = [covariates.expand(position) for position in range(len(covariates.columns))]
    owner = np.repeat(np.arange(len(blocks)), [block.shape[1] for block in blocks])
    matrix = np.hstack(blocks)
    varying = (matrix != matrix[0]).any(axis=0)
    determined: set[int] = set()
    if varying.sum() < 2:
        return determined
    for view in (matrix[:, varying], pd.DataFrame(matrix[:, varying]).rank().to_numpy()):
        correlation = np.corrcoef(view, rowvar=False)
        identity = np.eye(view.shape[1])
        if view.shape[1] < len(view) / 2:
            unexplained = 1 / np.diag(np.linalg.inv(correlation + 1e-11 * identity))
        else:
            # In wide data any column is a combination of the others, so only pairs can tell.
            unexplained = 1 - np.max((correlation - identity) ** 2, axis=0)
        determined.update(owner[varying][unexplained < SMALLEST_UNEXPLAINED_SHARE].tolist())
    return determined | _groupings(covariates)


def _groupings(covariates: Features) -> set[int]:
    """Covariates such as an age group beside age: each value is one range of another column."""
    values = covariates.values
    counts = np.array([len(np.unique(column)) for column in values.T])
    few = np.flatnonzero((counts > 1) & (counts <= min(20, len(values) // 10)))
    found: set[int] = set()
    for other in np.flatnonzero((counts > 2) & (len(few) > 0)):
        order = np.argsort(values[:, other])
        changes = np.diff(values[np.ix_(order, few)], axis=0) != 0
        within_ties = changes[np.diff(values[order, other]) == 0].any(axis=0)
        grouping = ~within_ties & (changes.sum(axis=0) == counts[few] - 1) & (few != other)
        found.update(few[grouping].tolist())
    return found
