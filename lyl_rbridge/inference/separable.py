"""Each effect in two parts: on the cause's own hazard, and through the competing causes."""

from dataclasses import dataclass
from itertools import product

import numpy as np

from ..core.document import Row
from ..core.types import Bools
from ..method.estimand import LOST, RISK
from .bounded import Difference
from .effects import Outcome, arm_rows, contrast_rows
from .means import Means, overall
from .scored import CONTROL, ScoredCohort, ended_by

DIRECT, INDIRECT = PARTS = ("direct", "indirect")
# The guards see one cause's events, and an indirect effect rests on both kinds.
FEWEST_EVENTS_FOR_AN_INDIRECT_INTERVAL = 5
NO_LIMITS: Row = dict.fromkeys(
    ["se", "lower", "upper", "p_value", "band_lower", "band_upper"], np.nan
)


@dataclass(frozen=True)
class Contrast:
    """A treated arm's effect, or one `part` of it."""

    arm: int
    part: str | None = None

    def ends(self, scored: ScoredCohort) -> tuple[int, int]:
        """The regimes of which it is the difference."""
        between = scored.estimand.separated(self.arm)
        ends = {DIRECT: (between, CONTROL), INDIRECT: (self.arm, between)}
        return ends[self.part] if self.part else (self.arm, CONTROL)

    def guarded(self, means: Means) -> Difference | None:
        if not means.scored.guarded or self.part == INDIRECT:
            return None
        return means.guarded_difference(*self.ends(means.scored))

    def has_too_few_events(self, means: Means) -> Bools:
        """For each mean, whether no interval can be given."""
        cohort = means.scored.cohort
        failed = means.members & (cohort.status > 0) & (cohort.time <= means.horizons[:, None])
        if not means.scored.guarded or self.part != INDIRECT:
            return np.zeros(failed.shape[1], bool)
        is_own = ended_by(cohort, means.cause)
        treated, controls = cohort.treatment == self.arm, cohort.treatment == CONTROL
        kinds = [treated & is_own, treated & ~is_own, controls & ~is_own]
        fewest = np.min([np.sum(failed & kind, axis=-1) for kind in kinds], axis=(0, 1))
        return fewest < FEWEST_EVENTS_FOR_AN_INDIRECT_INTERVAL


def parts(scored: ScoredCohort) -> list[Contrast]:
    parts = PARTS if scored.estimand.separable else ()
    return [Contrast(*one) for one in product(scored.cohort.treated_arms, parts)]


def separable_tables(scored: ScoredCohort) -> dict[str, list[Row]]:
    tables = {}
    for prefix, measure in [("", LOST), ("risk_", RISK)]:
        tables[f"{prefix}separable"] = _part_rows(scored, measure)
        tables[f"{prefix}separable_middle"] = _middle_rows(scored, measure)
    return tables


def _middle_rows(scored: ScoredCohort, measure: str) -> list[Row]:
    """The regime at which the direct part ends, and the indirect part begins."""
    rows = []
    arms = scored.cohort.treated_arms if scored.estimand.separable else []
    for (position, cause), arm in product(enumerate(scored.cohort.causes), arms):
        outcome = Outcome(overall(scored, measure, position, slice(None)))
        rows += [
            dict(cause=cause, part="middle", horizon=horizon, arm=scored.cohort.arms[arm]) | row
            for horizon, row in zip(
                scored.horizons, arm_rows(outcome, scored.estimand.separated(arm)), strict=True
            )
        ]
    return rows


def _part_rows(scored: ScoredCohort, measure: str) -> list[Row]:
    rows = []
    for (position, cause), contrast in product(enumerate(scored.cohort.causes), parts(scored)):
        means = overall(scored, measure, position, slice(None))
        ends = contrast.ends(scored)
        estimates, one_step = means.estimates(*ends), means.one_step(*ends)
        tests = contrast.guarded(means) or estimates
        found = contrast_rows("difference", means, contrast.arm, estimates, tests, one_step)
        rows += [
            {"cause": cause, "part": contrast.part, **row, **(NO_LIMITS if too_few else {})}
            for row, too_few in zip(found, contrast.has_too_few_events(means), strict=True)
        ]
    return rows
