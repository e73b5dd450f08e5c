"""Sensitivity analyses: for unmeasured confounding, and for loss to follow-up."""

from collections.abc import Mapping
from functools import partial
from itertools import product

import numpy as np

from ..core.document import Row
from ..core.notes import note
from ..core.types import Floats
from ..method.estimand import AFTER_LOSS, LOSS_FACTORS, LOST, RISK, SQUARED
from ..method.estimates import Estimates, Tests
from ..method.extensions import sensitivity
from ..method.extensions.sensitivity import Bound
from .effects import contrast_rows
from .means import overall
from .scored import CONTROL, Causes, Repeat, ScoredCohort, of_cause

_KEY = ("cause", "horizon", "arm", "reference")
# A risk is its own second moment.
_SECOND_MOMENT = {LOST: SQUARED, RISK: RISK}


def sensitivity_tables(
    scored: ScoredCohort, tables: Mapping[str, list[Row]], without: Mapping[str, ScoredCohort]
) -> dict[str, list[Row]]:
    """`tables` holds the effects, and `without` a fit that lacks each benchmark."""
    found: dict[str, list[Row]] = {}
    for prefix, measure in [("", LOST), ("risk_", RISK)]:
        effects = tables[f"{prefix}effects"] if SQUARED in scored.estimand.measures else []
        ratios = {_key(row): row for row in effects if row["contrast"] == "ratio"}
        rows, benchmarks = [], []
        for effect in (row for row in effects if row["contrast"] == "difference"):
            key = {name: effect[name] for name in _KEY}
            bound = Bound(_elements(scored, measure, effect), effect["lower"], effect["upper"])
            rows.append(key | _robustness(bound) | _e_values(ratios.get(_key(effect))))
            benchmarks += [
                key | _benchmark(name, bound, _elements(other, measure, effect))
                for name, other in without.items()
            ]
        found.update({f"{prefix}sensitivity": rows, f"{prefix}benchmarks": benchmarks})
    return found


def _key(row: Row) -> tuple[object, ...]:
    return tuple(row[name] for name in _KEY)


def _elements(scored: ScoredCohort, measure: str, effect: Row) -> Estimates:
    """The difference, sigma^2 and nu^2."""
    cause, h = scored.causes[effect["cause"]], scored.horizons.index(effect["horizon"])
    arm = scored.cohort.arms.index(effect["arm"])
    return scored.estimates(partial(_influence, scored, measure, cause, h, arm))


def _influence(
    scored: ScoredCohort, measure: str, cause: Causes, h: int, arm: int, repeat: Repeat
) -> tuple[Floats, Floats]:
    """Other arms have no weight in the difference, so their residuals do not count."""
    arms, sampling = [CONTROL, arm], scored.cohort.weights
    members = scored.cohort.treatment == np.array(arms)[:, None]
    first, second = (repeat.scores.values[one] for one in (measure, _SECOND_MOMENT[measure]))

    def in_own_arm(values: Floats) -> Floats:
        return np.sum(members * of_cause(values[h : h + 1], cause)[0, arms], axis=0)

    squares = sensitivity.squared_residuals(
        in_own_arm(first.plug_in),
        in_own_arm(first.martingale),
        in_own_arm(second.plug_in) + in_own_arm(second.martingale),
    )
    sigma2 = np.mean(sampling * squares)
    nu2, of_nu2 = sensitivity.squared_weight(repeat.weights, arms, members, sampling)
    difference, of_difference = overall(scored, measure, cause, [h]).influence(repeat, arm, CONTROL)
    influence = np.array([of_difference[0], sampling * (squares - sigma2), of_nu2])
    return np.array([difference[0], sigma2, nu2]), influence


def _robustness(bound: Bound) -> Row:
    if not bound.exists:
        return dict.fromkeys(["robustness_value", "robustness_value_limit", "sigma2", "nu2"])
    return {
        "robustness_value": bound.robustness_value,
        "robustness_value_limit": bound.robustness_value_limit,
        "sigma2": bound.estimates.value[1],
        "nu2": bound.estimates.value[2],
    }


def _e_values(ratio: Row | None) -> Row:
    if ratio is None:
        return {"e_value": None, "e_value_limit": None}
    return {
        "e_value": sensitivity.e_value(ratio["estimate"]),
        "e_value_limit": sensitivity.e_value_limit(ratio["lower"], ratio["upper"]),
    }


def _benchmark(name: str, bound: Bound, without: Estimates) -> Row:
    row: Row = {"covariate": name}
    row.update(dict.fromkeys(["outcome_share", "treatment_share", "bias", "lower", "upper"]))
    row.update(estimate=bound.estimates.value[0], without=without.value[0])
    if not bound.exists:
        return row
    # True shares always allow for the shift that leaving the covariate out makes. Estimated ones
    # may not, since a noisy propensity model lowers nu^2.
    shift = abs(row["without"] - row["estimate"])
    gains = sensitivity.gains(bound.estimates.value[1:], without.value[1:])
    shares = sensitivity.shares_that_reach(shift / bound.scale, *gains)
    row.update(outcome_share=shares[0], treatment_share=shares[1])
    if np.isfinite(strength := float(sensitivity.strength(*shares))):
        row["bias"] = max(strength * bound.scale, shift)
        row.update(lower=bound.limit(strength, -1), upper=bound.limit(strength, 1))
    if shift > sensitivity.strength(*gains) * bound.scale + bound.estimates.se[0]:
        note("benchmark_understated", name)
    return row


def loss_sensitivity_rows(scored: ScoredCohort) -> list[Row]:
    cohort, estimand = scored.cohort, scored.estimand
    if cohort.is_lost is None:
        return []
    counts = {
        horizon: np.bincount(cohort.treatment, cohort.is_lost & (cohort.time < horizon)).astype(int)
        for horizon in scored.horizons
    }
    rows = []
    for (cause, position), arm in product(scored.causes.items(), cohort.treated_arms):
        means = overall(scored, AFTER_LOSS, position, slice(None))
        for factor, reference_factor in product(LOSS_FACTORS, repeat=2):
            ends = estimand.after_loss(arm, factor), estimand.after_loss(CONTROL, reference_factor)
            difference = means.estimates(*ends)
            tests: Tests = means.guarded_difference(*ends) if scored.guarded else difference
            key = {"cause": cause, "factor": factor, "reference_factor": reference_factor}
            one_step = means.one_step(*ends)
            for row in contrast_rows("difference", means, arm, difference, tests, one_step):
                lost = counts[row["horizon"]]
                rows.append(key | row | {"lost": lost[arm], "reference_lost": lost[CONTROL]})
    return rows
