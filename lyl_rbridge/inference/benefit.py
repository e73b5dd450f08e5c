"""Whether the predicted effects hold on people whom their models never saw."""

from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np

from ..common.arrays import Bools, Floats
from ..document import BenefitModel, Row
from ..document.benefit import MODEL_FORMAT
from ..maths.inference import Estimates, Tests
from ..maths.multiplicity import holm_p_values
from ..maths.single_effects import FEWEST_EVENTS
from ..scores.benefit import GROUPS, Benefit, Ranking
from ..scores.estimand import LOST
from .baseline import summary_of
from .effect_scores import EffectScores
from .fit import CONTROL, NO_INTERVAL, Fit, Repeat, ended_by, interval_rows
from .means import Means
from .subgroups import mean_size, usable_groups

TOO_FEW_EVENTS = f"fewer than {FEWEST_EVENTS} events"
_EVENTS = ("events", "reference_events")


def benefit_tables(fit: Fit, benefit: Benefit) -> dict[str, list[Row]]:
    """`fit` is about everyone."""
    tables: dict[str, list[Row]] = {
        f"benefit_{name}": [] for name in ("tests", "groups", "profiles", "rules")
    }
    for (h, horizon), arm in product(enumerate(fit.horizons), fit.cohort.treated_arms):
        tests = []
        for position, cause in enumerate(fit.causes):
            key = dict(cause=cause, horizon=horizon, arm=fit.cohort.arms[arm])
            one = _Validation(fit, benefit, h, position, arm)
            if sum(one.sizes(one.tested[None])[name] for name in _EVENTS) < FEWEST_EVENTS:
                tests.append(key | NO_INTERVAL | {"remark": TOO_FEW_EVENTS})
                continue
            tests.append(key | one.test() | {"remark": None})
            tables["benefit_groups"] += [key | row for row in one.groups()]
            tables["benefit_profiles"] += [key | row for row in one.profiles()]
            tables["benefit_rules"] += [key | row for row in one.rules()]
        # A single cause is the same as all together, and counts once.
        p_values = np.array([row["p_value"] for row in tests])
        adjusted = holm_p_values(p_values) if len(tests) > 2 else p_values
        tables["benefit_tests"] += [row | {"p_adjusted": p} for row, p in zip(tests, adjusted)]
    return tables


def stored_model(fit: Fit, benefit: Benefit) -> BenefitModel:
    effects = [
        {"horizon": fit.horizons[h], "arm": fit.cohort.arms[arm], **vars(model)}
        for (h, arm), model in benefit.models.items()
    ]
    covariates = [one.to_dict() for one in benefit.codings]
    return BenefitModel(format=MODEL_FORMAT, covariates=covariates, effects=effects)


@dataclass(frozen=True)
class _Validation:
    """Of one effect. Sets of people have the axes (imputation, subject)."""

    fit: Fit
    benefit: Benefit
    h: int
    cause: int
    arm: int

    def test(self) -> Row:
        """The Qini coefficient: the covariance of the predicted percentile with the score."""
        percentiles, weights = self._spread("percentile"), self._weights

        def qini(repeat: Repeat) -> Estimates:
            own, scores = percentiles[repeat.imputation], self._scores(repeat)
            contrast = (weights * (own - weights @ own))[None]
            if np.ptp(own[self.tested]) < 1e-9:
                return Estimates(np.zeros(1), np.zeros((1, 1)))
            phi = scores.residuals(0)
            return scores.estimates(contrast @ phi, contrast, weights @ phi)

        estimate = self.fit.combine([qini(repeat) for repeat in self.fit.repeats])
        half = estimate.p_values_of(estimate)[0] / 2
        p_value = half if estimate.value[0] > 0 else 1 - half
        return interval_rows(estimate, estimate)[0] | {"p_value": p_value}

    def groups(self) -> list[Row]:
        fit, members, found = self.fit, self._members, {}
        if usable := usable_groups(fit.cohort, members, self.arm, fit.horizons[self.h]):
            means = Means(fit, LOST, self.cause, [self.h], members[:, usable])
            estimates = means.estimates(self.arm, CONTROL)
            tests: Tests = means.guarded_difference(self.arm, CONTROL) if fit.guarded else estimates
            found = dict(zip(usable, interval_rows(estimates, tests)))
        predicted = self._spread("predicted")
        return [
            {"group": str(group + 1), **self.sizes(own)}
            | {"predicted": np.average(predicted, weights=own * self._weights)}
            | found.get(group, dict.fromkeys(["estimate", "se", "lower", "upper"], np.nan))
            for group, own in self._each_group()
        ]

    def profiles(self) -> list[Row]:
        cohort, rows = self.fit.cohort, []
        for position, name in enumerate(cohort.covariates.names):
            values = np.array([one.measured(position) for one in cohort.completed])
            levels: list[tuple[str | None, float | None]]
            levels = [*cohort.covariates.levels(position).items()] or [(None, None)]
            for (level, code), (group, own) in product(levels, self._each_group()):
                seen = own & ~np.isnan(values)
                summary = summary_of(values[seen], (own * self._weights)[seen], code)
                rows.append(
                    dict(covariate=name, level=level, group=str(group + 1))
                    | dict(n=round(summary["n"] / len(own)), share=summary["share"])
                    | dict(median=summary["median"])
                )
        return rows

    def rules(self) -> list[Row]:
        """The rule treats those predicted to lose less time. It differs from treating none in
        those whom it treats, and from treating all in the others."""
        treats, rows = self._spread("predicted") < 0, []
        share = np.mean(treats @ self._weights)
        for against, changed, sign in [("none", treats, -1), ("all", ~treats & self.tested, 1)]:
            gain = self.fit.combine(
                [self._gain(one, sign * changed[one.imputation]) for one in self.fit.repeats]
            )
            row = dict(against=against, share_treated=share) | self.sizes(changed)
            rows.append(row | interval_rows(gain, gain)[0])
        return rows

    def sizes(self, members: Bools) -> Row:
        cohort = self.fit.cohort
        failed = ended_by(cohort, self.cause) & (cohort.time <= self.fit.horizons[self.h])
        events = [failed & (cohort.treatment == arm) for arm in (self.arm, CONTROL)]
        counts = {name: mean_size(members, among) for name, among in zip(_EVENTS, events)}
        return {"n": mean_size(members, self.tested), **counts}

    @cached_property
    def tested(self) -> Bools:
        return np.bincount(self.benefit.tested, minlength=len(self.fit.cohort)) > 0

    def _gain(self, repeat: Repeat, signs: Floats) -> Estimates:
        if not signs.any():
            return Estimates(np.zeros(1), np.zeros((1, 1)))
        scores, contrast = self._scores(repeat), (signs * self._weights)[None]
        gain = contrast @ scores.residuals(0)
        return scores.estimates(gain, contrast, gain.item() / contrast.sum())

    def _scores(self, repeat: Repeat) -> EffectScores:
        return EffectScores(self.fit, repeat, self.h, self.cause, self.arm)

    @cached_property
    def _weights(self) -> Floats:
        weights = self.fit.cohort.weights * self.tested
        return weights / weights.sum()

    @cached_property
    def _members(self) -> Bools:
        """With axes (imputation, group, subject)."""
        return (self._spread("group")[:, None] == np.arange(GROUPS)[:, None]) & self.tested

    def _each_group(self) -> list[tuple[int, Bools]]:
        return [pair for pair in enumerate(self._members.swapaxes(0, 1)) if pair[1].any()]

    def _spread(self, part: str) -> Floats:
        """A part of the rankings over the whole cohort, with 0 for those not tested."""
        rankings: list[Ranking] = self.benefit.rankings[self.h, self.arm]
        values = np.zeros((len(rankings), len(self.fit.cohort)))
        values[:, self.benefit.tested] = [getattr(one, part)[self.cause] for one in rankings]
        return values
