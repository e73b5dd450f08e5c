"""Arms that entered in different years. Outcomes change with the calendar, so it confounds them."""

import numpy as np
import pandas as pd

from ...cohort import Cohort
from ...core.notes import doubt
from ...core.types import Floats
from ...features import Column
from .corners import sample_of_rows
from .overlap import MOST_WITHOUT_AN_ARM, gaps_in

# The chance that someone in an arm entered later than someone in the others: 0.5 if they are
# alike, and about 0.65 if the arm's share rises from 30% to 70%.
MOST_CONCORDANCE, BEYOND_CHANCE = 0.65, 4.5
SHORTEST_PERIOD_IN_DAYS = 365
# Two periods explain three quarters of the variance in the order of entry.
EXPLAINED_IF_ADJUSTED, BINS = 0.6, 20
MOST_LEFT = 1 / 3


def doubt_arms_from_different_years(cohort: Cohort, entry: Floats) -> None:
    """`entry` is in days from 1970."""
    if np.ptp(entry) < SHORTEST_PERIOD_IN_DAYS:
        return
    order = pd.Series(entry).rank(pct=True).to_numpy()
    absent = [one.people for one in gaps_in(cohort, Column("entry"), entry) if one.is_certain]
    unmatched = float(np.mean(np.any(absent, axis=0)))
    differ = unmatched > MOST_WITHOUT_AN_ARM or any(
        _enters_at_other_times(order, cohort, arm) for arm in cohort.treated_arms
    )
    if differ and not _is_adjusted_for(order, cohort):
        dates = {
            name: np.quantile(entry[cohort.treatment == arm], [0.05, 0.95]).astype("datetime64[D]")
            for arm, name in enumerate(cohort.arms)
        }
        periods = [f"{name!r} from {first} to {last}" for name, (first, last) in dates.items()]
        doubt("arms_from_different_years", periods=periods)


def _enters_at_other_times(order: Floats, cohort: Cohort, arm: int) -> bool:
    """By Mann and Whitney's statistic."""
    own = cohort.treatment == arm
    lead = abs(order[own].mean() - order[~own].mean())
    variance = order.var() * (1 / own.sum() + 1 / np.sum(~own)) / cohort.independent_share
    return bool(0.5 + lead > MOST_CONCORDANCE and lead > BEYOND_CHANCE * np.sqrt(variance))


def _is_adjusted_for(order: Floats, cohort: Cohort) -> bool:
    """A covariate follows the order of entry, or together they remove most of the arms' lead."""
    if any(_explains(values, order) for values in cohort.covariates.values.T):
        return True
    rows = sample_of_rows(len(cohort))
    covariates = cohort.covariates.roughly_filled().rows(rows)
    arms = 1.0 * (cohort.treatment[rows, None] == np.arange(len(cohort.arms)))
    terms = [covariates.expand(at) for at in range(len(covariates.columns))]
    terms = [(one - one.mean(axis=0)) / np.maximum(one.std(axis=0), 1e-300) for one in terms]
    crude, adjusted = (
        np.ptp(
            np.linalg.lstsq(np.column_stack(design), order[rows], rcond=None)[0][: arms.shape[1]]
        )
        for design in ([arms], [arms, *terms])
    )
    return bool(adjusted < MOST_LEFT * crude)


def _explains(values: Floats, order: Floats) -> bool:
    bins = np.ceil(BINS * pd.Series(values).rank(pct=True)).fillna(0)
    means = pd.Series(order).groupby(bins).transform("mean")
    return bool(means.var(ddof=0) >= EXPLAINED_IF_ADJUSTED * order.var())
