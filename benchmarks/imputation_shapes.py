"""Cohorts with missing confounders, in the shapes that make imputation hard.

Each shape gives covariates, the log hazard ratio of cause 1 that they carry, and the columns that
go missing together. That same risk raises the chance of treatment, so an imputation that loses it
leaves confounding. Hazards are constant, which gives the true effect in closed form.
"""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from scipy.special import expit

HORIZON, HAZARD, OTHER_HAZARD, LOG_HAZARD_RATIO = 5, 0.1, 0.04, -0.4


@dataclass(frozen=True)
class Shape:
    """`lone_gaps` also lack a tenth of their values, each on its own. The fits adjust for all the
    covariates, or only for the `terms`."""

    covariates: dict
    risk: np.ndarray
    missing: list
    lone_gaps: list = field(default_factory=list)
    terms: str | None = None
    closing_day: bool = False


def named(prefix, codes):
    return pd.Categorical(codes).rename_categories(lambda code: f"{prefix}{code}")


def age_and_square(rng, n):
    x = rng.normal(size=n)
    age = (60 + 10 * x).round()
    return Shape(dict(age=age, square=age**2), 0.08 * (age - 60), ["age", "square"])


def u_shape(rng, n):
    x = rng.normal(size=n).clip(-2.5, 2.5)
    return Shape(dict(x=x, square=x**2), 0.2 * x + 0.4 * (x**2 - 1), ["x", "square"])


def two_units(rng, n):
    x = rng.normal(size=n)
    both = dict(mg=np.exp(0.4 * x).round(2), micromol=(88.4 * np.exp(0.4 * x)).round())
    return Shape(both, 0.8 * x, list(both), lone_gaps=list(both), terms="log(mg)")


def one_closing_day(rng, n):
    x = rng.integers(0, 2, n) * 1.0
    return Shape(dict(x=x), 1.2 * x - 1.2, ["x"], closing_day=True)


def nested_factors(rng, n):
    hospital = rng.integers(0, 16, n)
    x = 0.5 * np.cos(hospital) + 0.9 * rng.normal(size=n)
    places = dict(hospital=named("h", hospital), region=named("r", hospital // 2))
    return Shape(dict(x=x, **places), 0.8 * x, ["x"], terms="x")


def rare_levels_and_constants(rng, n):
    stage, ill = rng.choice(4, n, p=[0.55, 0.3, 0.12, 0.03]), rng.random(n) < 0.04
    covariates = dict(stage=named("s", stage), ill=np.where(ill, "yes", "no"))
    covariates.update(sex=np.full(n, "f"), year=np.full(n, 2015.0))
    return Shape(covariates, 0.6 * stage + ill - 0.5, ["stage", "ill"])


def many_levels(rng, n):
    """A practice's deprivation is missing with the practice, and is drawn after it."""
    practice = rng.integers(0, 500, n)
    deprivation = np.sqrt(2) * np.cos(practice)
    x = 0.7 * deprivation + 0.7 * rng.normal(size=n)
    return Shape(dict(practice=named("p", practice), x=x), 0.8 * x, ["practice", "x"], terms="x")


def many_levels_known(rng, n):
    shape = many_levels(rng, n)
    return Shape(shape.covariates, shape.risk, ["x"], terms="x")


SHAPES = {
    make.__name__: make
    for make in (
        age_and_square,
        u_shape,
        two_units,
        one_closing_day,
        nested_factors,
        rare_levels_and_constants,
        many_levels,
        many_levels_known,
    )
}


def years_lost(risk, arm):
    hazard = HAZARD * np.exp(risk + LOG_HAZARD_RATIO * arm)
    total = hazard + OTHER_HAZARD
    return hazard / total * (HORIZON + np.expm1(-total * HORIZON) / total)


def true_effect(make):
    rng, n = np.random.default_rng(0), 1_000_000
    risk = make(rng, n).risk + 0.3 * rng.normal(size=n)
    return np.mean(years_lost(risk, 1) - years_lost(risk, 0))


def draw(make, n, seed):
    """The shape, the full data and the data with gaps. `z` is a complete confounder."""
    rng = np.random.default_rng(seed)
    shape, z = make(rng, n), rng.normal(size=n)
    risk = shape.risk + 0.3 * z
    arm = 1 * (rng.random(n) < expit(1.2 * (risk - risk.mean())))
    event = rng.exponential(1 / (HAZARD * np.exp(risk + LOG_HAZARD_RATIO * arm)))
    other = rng.exponential(1 / OTHER_HAZARD, n)
    censoring = np.full(n, HORIZON) if shape.closing_day else rng.uniform(2, 15, n)
    ends = np.column_stack([censoring, event, other])
    outcome = dict(time=ends.min(axis=1), status=ends.argmin(axis=1), A=arm)
    full = pd.DataFrame(dict(**shape.covariates, z=z, **outcome))
    failed = (full.status == 1) & (full.time <= HORIZON)
    gaps, data = rng.random(n) < np.where(failed, 0.5, 0.25), full.copy()
    for name in shape.missing:
        data[name] = data[name].mask(gaps)
    for name in shape.lone_gaps:
        data[name] = data[name].mask(rng.random(n) < 0.1)
    return shape, full, data
