"""Expected and observed events, in groups by what each nuisance predicted."""

import numpy as np

from ...core.document import Row
from ...core.notes import note
from ...core.types import Bools, Ints
from ...method.calibration import Expected
from ...method.estimates import Estimates
from ...method.one_step import sum_by_unit
from ..clusters import ClusterLeverage, satterthwaite_df
from ..scored import ScoredCohort

MOST_GROUPS, EVENTS_PER_GROUP = 10, 15
# Given predictions are contradicted by a gap of so many SEs that is also so large a share of them.
CONTRADICTED_AT_Z, CONTRADICTED_AT_SHARE = 4.0, 0.2


def calibration_rows(scored: ScoredCohort, nuisances: list[Expected]) -> list[Row]:
    rows = []
    for one in nuisances:
        if not (one.observed[one.among].any() or one.expected[one.among].any()):
            continue
        groups = _groups(one)
        own = [_row(scored, one, groups == group) for group in range(groups.max() + 1)]
        if one.is_given:
            _note_contradiction(one, [_row(scored, one, one.among), *own])
        key = dict(nuisance=one.nuisance, target=one.target)
        rows += [key | {"group": str(k)} | row for k, row in enumerate(own, start=1)]
    return rows


def _groups(one: Expected) -> Ints:
    """Of about equal size, with like predictions kept together. Others have -1."""
    events, people = one.observed[one.among].sum(), one.among.sum()
    count = int(
        np.clip(min(events, max(people - events, people / 4)) // EVENTS_PER_GROUP, 1, MOST_GROUPS)
    )
    cuts = np.quantile(predicted := one.predicted[one.among], np.arange(1, count) / count)
    groups = np.full(len(one.among), -1)
    groups[one.among] = np.unique(np.searchsorted(cuts, predicted), return_inverse=True)[1]
    return groups


def _row(scored: ScoredCohort, one: Expected, members: Bools) -> Row:
    """The variance is the model's own, or where it is larger that of the clusters' residuals."""
    weights = members * scored.cohort.weights / scored.cohort.weights[members].sum()
    expected, observed = weights @ one.expected, weights @ one.observed
    residuals = weights * (one.observed - one.expected - (observed - expected))
    seen = np.sum(sum_by_unit(residuals[None], scored.cohort.clusters) ** 2)
    variance, df = np.maximum(weights**2 @ one.variance, seen), None
    if (clusters := scored.jackknifed_clusters) is not None:
        df = satterthwaite_df([ClusterLeverage.of_means(weights[None], clusters)])
    share = Estimates(np.array([observed]), np.array([[variance]]), cluster_df=df)
    (row,) = scored.interval_rows(share, share)
    row |= dict(lower=max(row["lower"], 0), upper=min(row["upper"], 1), predicted=expected)
    return row | dict(n=members.sum(), events=int(one.observed[members].sum()))


def _note_contradiction(one: Expected, rows: list[Row]) -> None:
    for row in rows:
        expected, observed = row["predicted"], row["estimate"]
        least = CONTRADICTED_AT_SHARE * min(expected, abs(1 - expected))
        if abs(observed - expected) > max(CONTRADICTED_AT_Z * row["se"], least):
            return note("given_contradicted", one.nuisance, expected=expected, observed=observed)
