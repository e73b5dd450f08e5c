"""Whether the predicted effects hold on people whom their models never saw."""

from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np

from ..core.document import MODEL_FORMAT, Row
from ..core.types import Bools, Floats, Ints
from ..method.estimand import LOST
from ..method.estimates import Estimates, Tests, normal_deviate, se_of_reaches
from ..method.extensions.effect_model import FEWEST_EVENTS, GROUPS, Benefit, Ranking
from .description import summary_of
from .effect_scores import EffectScores
from .means import Means
from .multiplicity import holm_p_values
from .scored import CONTROL, NO_INTERVAL, Causes, ScoredCohort, ended_by
from .subgroups import usable_groups

TOO_FEW_EVENTS = f"fewer than {FEWEST_EVENTS} events"
_EVENTS = ("events", "reference_events")
_NOTHING = Estimates(np.zeros(1), np.zeros((1, 1)))


def benefit_tables(scored: ScoredCohort, benefit: Benefit | None) -> dict[str, list[Row]]:
    """`scored` is about everyone."""
    if benefit is None:
        return {}
    tables: dict[str, list[Row]] = {
        f"benefit_{name}": [] for name in ("tests", "groups", "profiles", "rules")
    }
    for (h, horizon), arm in product(enumerate(scored.horizons), scored.cohort.treated_arms):
        tests = []
        for position, cause in enumerate(scored.causes):
            key = dict(cause=cause, horizon=horizon, arm=scored.cohort.arms[arm])
            one = _Validation(scored, benefit.rankings[h, arm], h, position, arm)
            if sum(one.sizes(one.tested)[name] for name in _EVENTS) < FEWEST_EVENTS:
                tests.append(key | NO_INTERVAL | {"remark": TOO_FEW_EVENTS})
                continue
            tests.append(key | one.test() | {"remark": None})
            tables["benefit_groups"] += [key | row for row in one.groups()]
            tables["benefit_profiles"] += [key | row for row in one.profiles()]
            tables["benefit_rules"] += [key | row for row in one.rules()]
        # A single cause is the same as all together, and counts once.
        p_values = np.array([row["p_value"] for row in tests])
        adjusted = holm_p_values(p_values) if len(tests) > 2 else p_values
        tables["benefit_tests"] += [
            row | {"p_adjusted": p} for row, p in zip(tests, adjusted, strict=True)
        ]
    return tables


def stored_model(scored: ScoredCohort, benefit: Benefit) -> Row:
    effects = [
        {"horizon": scored.horizons[h], "arm": scored.cohort.arms[arm], **vars(model)}
        for (h, arm), model in benefit.models.items()
    ]
    covariates = [one.to_dict() for one in benefit.codings]
    return dict(format=MODEL_FORMAT, covariates=covariates, effects=effects)


@dataclass(frozen=True)
class _Validation:
    """Of one effect. The test takes all the splits, and the tables that describe it the first.

    `position` is a cause's, or after the last cause that of all together.
    """

    scored: ScoredCohort
    rankings: list[Ranking]
    h: int
    position: int
    arm: int

    def test(self) -> Row:
        """Twice the median of several p-values is a p-value, however they depend on each other. The
        limits likewise are medians, at half the error rate (Chernozhukov et al., 2025)."""
        each = [self._qini(ranking) for ranking in self.rankings]
        halves = np.array([one.p_values_of(one)[0] / 2 for one in each])
        values = np.array([one.value[0] for one in each])
        p_value = min(2 * np.median(np.where(values > 0, halves, 1 - halves)), 1.0)

        def limits(confidence: float) -> Floats:
            z = normal_deviate((1 + confidence) / 2)
            return np.median([one.limits_of(one, z) for one in each], axis=0)[:, 0]

        middle = each[np.argsort(values)[len(each) // 2]]
        row = self.scored.interval_rows(middle, middle)[0]
        lower, upper = limits(self.scored.confidence)
        se = se_of_reaches(*(limits(0.95) - row["estimate"]))
        return row | dict(se=se, lower=lower, upper=upper, p_value=p_value)

    def groups(self) -> list[Row]:
        scored, members = self.scored, np.array([own for _, own in self._groups])
        members = np.broadcast_to(members, (len(scored.cohort.completed), *members.shape))
        usable = usable_groups(scored.cohort, members, self.arm, scored.horizons[self.h])
        found = (
            dict(zip(usable, self._differences(members[:, usable]), strict=True)) if usable else {}
        )
        # A desired cause's difference is in time gained, as in every other table.
        predicted = self._spread(self.rankings[0].harm) * (-1 if np.all(self._harms < 0) else 1)
        return [
            {"group": group, **self.sizes(own)}
            | {"predicted": np.average(predicted, weights=own * self._weights)}
            | found.get(at, dict.fromkeys(["estimate", "se", "lower", "upper"], np.nan))
            for at, (group, own) in enumerate(self._groups)
        ]

    def profiles(self) -> list[Row]:
        cohort, rows = self.scored.cohort, []
        for position, name in enumerate(cohort.covariates.names):
            values = np.array([one.measured(position) for one in cohort.completed])
            weights = np.broadcast_to(self._weights, values.shape)
            levels: list[tuple[str | None, float | None]]
            levels = [*cohort.covariates.levels(position).items()] or [(None, None)]
            for (level, code), (group, own) in product(levels, self._groups):
                seen = own & ~np.isnan(values)
                summary = summary_of(values[seen], weights[seen], code)
                rows.append(
                    dict(covariate=name, level=level, group=group)
                    | dict(n=round(summary["n"] / len(values)), share=summary["share"])
                    | dict(median=summary["median"])
                )
        return rows

    def rules(self) -> list[Row]:
        """The rule treats those predicted to benefit. It differs from treating none in those whom
        it treats, and from treating all in the others."""
        treats, rows = self._spread(self.rankings[0].harm) < 0, []
        for against, changed, sign in [("none", treats, -1), ("all", ~treats & self.tested, 1)]:
            gain = self._weighted_harm(sign * changed * self._weights)
            row = dict(against=against, share_treated=treats @ self._weights) | self.sizes(changed)
            rows.append(row | self.scored.interval_rows(gain, gain)[0])
        return rows

    def sizes(self, members: Bools) -> Row:
        cohort = self.scored.cohort
        failed = (
            members & ended_by(cohort, self._cause) & (cohort.time <= self.scored.horizons[self.h])
        )
        events = [np.sum(failed & (cohort.treatment == arm)) for arm in (self.arm, CONTROL)]
        return {"n": members.sum(), **dict(zip(_EVENTS, events, strict=True))}

    @cached_property
    def tested(self) -> Bools:
        return np.bincount(self.rankings[0].tested, minlength=len(self.scored.cohort)) > 0

    def _qini(self, ranking: Ranking) -> Estimates:
        """The covariance of the predicted percentile with the score."""
        percentile, sampling = ranking.percentile[self.position], self.scored.cohort.weights
        weights, contrast = np.zeros((2, len(sampling)))
        weights[ranking.tested] = sampling[ranking.tested] / sampling[ranking.tested].sum()
        if np.ptp(percentile) < 1e-9:
            return _NOTHING
        contrast[ranking.tested] = percentile - weights[ranking.tested] @ percentile
        contrast = (weights * contrast)[None]
        each = [(scores, scores.residuals(0)) for scores in self._scores]
        found = [scores.estimates(contrast @ phi, contrast, weights @ phi) for scores, phi in each]
        return self.scored.combine(found)

    def _differences(self, members: Bools) -> list[Row]:
        """In groups, with axes (imputation, group, subject)."""
        scored = self.scored
        if np.ptp(self._harms) > 0:  # time lost less time gained is no bounded mean
            each = [self._weighted_harm(own / own.sum()) for own in members[0] * self._weights]
            return [scored.interval_rows(one, one)[0] for one in each]
        means = Means(scored, LOST, self._cause, [self.h], members)
        estimates = means.estimates(self.arm, CONTROL)
        tests: Tests = means.guarded_difference(self.arm, CONTROL) if scored.guarded else estimates
        return scored.interval_rows(estimates, tests)

    def _weighted_harm(self, weights: Floats) -> Estimates:
        if not weights.any():
            return _NOTHING
        return self.scored.combine(
            [
                scores.estimates(total, weights[None], float(total.item() / weights.sum()))
                for scores in self._scores
                for total in [weights[None] @ scores.residuals(0)]
            ]
        )

    @property
    def _cause(self) -> Causes:
        is_one_cause = self.position < len(self.scored.cohort.causes)
        return self.position if is_one_cause else self.scored.any_cause

    @property
    def _harms(self) -> Floats:
        return self.scored.cohort.harm[np.atleast_1d(self._cause)]

    @cached_property
    def _scores(self) -> list[EffectScores]:
        return [
            EffectScores(self.scored, repeat, self.h, self._cause, self.arm, is_net=True)
            for repeat in self.scored.repeats
        ]

    @cached_property
    def _weights(self) -> Floats:
        weights = self.scored.cohort.weights * self.tested
        return weights / weights.sum()

    @cached_property
    def _groups(self) -> list[tuple[str, Bools]]:
        """The label and the members of each that has any."""
        groups = self._spread(self.rankings[0].group)
        each = {str(group + 1): (groups == group) & self.tested for group in range(GROUPS)}
        return [pair for pair in each.items() if pair[1].any()]

    def _spread(self, part: Floats | Ints | None) -> Floats:
        """A part of the first ranking over the whole cohort, with 0 for those not tested."""
        assert part is not None
        return np.bincount(self.rankings[0].tested, part[self.position], len(self.scored.cohort))
