"""Signs of a wrong time zero: immortal time, and arms that entered in different years."""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import special

from ...cohort import Cohort
from ...core.notes import doubt, note
from ...core.types import Floats
from ...features import Column
from .overlap import MOST_WITHOUT_AN_ARM, gaps_in, sample_of_rows

# Early events count as absent below this share of those expected,
MOST_OF_EXPECTED = 0.2
# if that is unlikely both with equal hazards, and with the hazard ratio of the later events.
UNLIKELY_IF_EQUAL, UNLIKELY_IF_PROPORTIONAL = 1e-4, 0.01
# The chance that someone in an arm entered later than someone in the others: 0.5 if they are
# alike, and about 0.65 if the arm's share rises from 30% to 70%.
MOST_CONCORDANCE, BEYOND_CHANCE = 0.65, 4.5
SHORTEST_PERIOD_IN_DAYS = 365
# Two periods explain three quarters of the variance in the order of entry.
EXPLAINED_IF_ADJUSTED, BINS = 0.6, 20
MOST_LEFT = 1 / 3


def note_absent_early_events(cohort: Cohort) -> None:
    """Events at time zero are left out, since no time has passed that could be immortal."""
    ended = cohort.follow_up((cohort.status > 0) & (cohort.time > 0))
    # Chance goes by the rows, whatever their weights.
    ended = replace(ended, weights=None)
    if not (has_events := ended.events() > 0).any():
        return
    events, times = ended.events()[has_events], ended.points[has_events]
    for arm, name in enumerate(cohort.arms):
        own = cohort.treatment == arm
        share = ended.at_risk(own)[has_events] / ended.at_risk()[has_events]
        seen = np.cumsum(ended.events(own)[has_events])
        if (last := _end_of_the_lull(events, seen, share)) is not None:
            facts = dict(seen=int(seen[last]), events=int(events[: last + 1].sum()))
            expected = np.sum((events * share)[: last + 1])
            note("early_events_absent", name, time=times[last], expected=expected, **facts)


def _end_of_the_lull(events: Floats, seen: Floats, share: Floats) -> int | None:
    """By event time: all arms' `events`, those `seen` in this arm so far, and its `share` of the
    risk set. The later hazard ratio is Mantel and Haenszel's."""
    so_far, expected = np.cumsum(events), np.cumsum(events * share)
    own = np.diff(seen, prepend=0)
    for_arm, against = _after(own * (1 - share)), _after((events - own) * share)
    early = (so_far <= so_far[-1] / 2) & (seen <= MOST_OF_EXPECTED * expected)
    if not (candidates := np.flatnonzero(early & (for_arm > 0) & (against > 0))).size:
        return None
    seen, trials = seen[candidates], so_far[candidates].astype(int)
    equal = expected[candidates] / trials
    ratio = for_arm[candidates] / against[candidates]
    proportional = ratio * equal / (ratio * equal + 1 - equal)
    if_equal, if_proportional = (special.bdtr(seen, trials, one) for one in (equal, proportional))
    unlikely = (if_equal < UNLIKELY_IF_EQUAL) & (if_proportional < UNLIKELY_IF_PROPORTIONAL)
    return candidates[unlikely][if_proportional[unlikely].argmin()] if unlikely.any() else None


def _after(values: Floats) -> Floats:
    return np.append(np.cumsum(values[::-1])[::-1][1:], 0)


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

    def gap(*design: Floats) -> float:
        coefficients = np.linalg.lstsq(np.column_stack(design), order[rows], rcond=None)[0]
        return np.ptp(coefficients[: arms.shape[1]])

    crude, adjusted = gap(arms), gap(arms, *terms)
    return bool(adjusted < MOST_LEFT * crude)


def _explains(values: Floats, order: Floats) -> bool:
    bins = np.ceil(BINS * pd.Series(values).rank(pct=True)).fillna(0)
    means = pd.Series(order).groupby(bins).transform("mean")
    return bool(means.var(ddof=0) >= EXPLAINED_IF_ADJUSTED * order.var())
