"""The subgroups of --by, and adjusting for them."""

from dataclasses import replace

import numpy as np

from ..common.arrays import Bools, Ints
from ..common.tuning import FEWEST_PER_LEVEL_AND_ARM
from ..errors import InputError
from ..features import Column, Features
from ..options.settings import Settings
from ..options.spelling import option
from ..options.types import Name
from .labels import Labels
from .limits import require_within
from .names import is_among


def subgroups(labels: Labels, kept: Bools, name: Name) -> Labels:
    groups = labels.rows(kept)
    remedy = f"Cut it into groups first, or if it is a number, give {option('along', name)}."
    require_within(len(groups.levels), "subgroups", repr(name), remedy)
    if len(groups.levels) < 2:
        raise InputError(f"{name!r} has one value, so it makes no subgroups.")
    return groups


def with_subgroups(
    covariates: Features, groups: dict[str, Labels], arms: Ints, settings: Settings
) -> Features:
    """An effect within a subgroup is confounded unless the covariates tell who is in it.

    `covariates` and `groups` hold everyone once for each imputation, and `arms` once.
    """
    named = [*covariates.names, *settings.varying]
    for name, labels in {} if settings.unadjusted else groups.items():
        if not (is_among(name, named) or _decide(covariates, labels)):
            if len((merged := _with_small_merged(labels, arms)).levels) > 1:
                column = Column(name, merged.levels, aliases=merged.aliases)
                codes = np.where(merged.codes < 0, np.nan, merged.codes)
                covariates = covariates.with_column(column, codes)
    return covariates


def _with_small_merged(groups: Labels, arms: Ints) -> Labels:
    """Those too small for an estimate would only add noise to everyone else's."""
    codes, count = groups.codes[-len(arms) :], len(groups.levels)
    sizes = [np.bincount(codes[arms == arm], minlength=count) for arm in range(arms.max() + 1)]
    is_small = np.sort(sizes, axis=0)[-2] < FEWEST_PER_LEVEL_AND_ARM
    if is_small.sum() < 2:
        return groups
    kept = np.flatnonzero(~is_small)
    recoded = np.append(np.where(is_small, len(kept), np.cumsum(~is_small) - 1), -1)
    levels = (*(groups.levels[at] for at in kept), "(small subgroups)")
    return replace(groups, codes=recoded[groups.codes], levels=levels, aliases=())


def _decide(covariates: Features, groups: Labels) -> bool:
    """Whether one covariate decides the subgroup, by its levels or by cut points."""
    for column, values in zip(covariates.columns, covariates.values.T):
        order = np.argsort(values)
        changes = np.diff(groups.codes[order]) != 0
        if not np.isnan(values).any() and not changes[np.diff(values[order]) == 0].any():
            if column.levels or changes.sum() <= 2 * len(groups.levels):
                return True
    return False
