"""Cohorts in which each person's true effect is known."""

import sys
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import special

sys.path.append(str(Path(__file__).parents[1]))
from validity.designs import Placebo
from validity.populations import Population

HORIZON, ROWS = 5, 2000
COVARIATES = ["age", "sex", "bmi", "sbp", "crp", "egfr", "diabetes", "smoker"]


def patients(rng, n):
    """Related covariates, of which one is skewed. `z` has each number on a normal scale."""
    age, *own = rng.normal(size=(5, n))
    z = dict(age=age, bmi=own[0], sbp=0.4 * age + 0.3 * own[0] + 0.866 * own[1])
    z.update(crp=0.3 * own[0] + 0.954 * own[2], egfr=-0.5 * age + 0.866 * own[3])
    seen = dict(age=np.round(62 + 10 * age), sex=rng.binomial(1, 0.5, n), bmi=27 + 4 * z["bmi"])
    seen.update(sbp=135 + 17 * z["sbp"], crp=np.exp(0.8 + z["crp"]), egfr=80 + 16 * z["egfr"])
    seen.update(diabetes=rng.binomial(1, special.expit(-1.8 + 0.6 * z["bmi"])))
    seen.update(smoker=rng.binomial(1, 0.25, n))
    return pd.DataFrame(seen), {**seen, **z}


def costing(years):
    """The log hazard ratio, on both causes, that adds so many years to each person's time lost."""
    totals = np.geomspace(1e-4, 50, 4000)
    lost = HORIZON + np.expm1(-totals * HORIZON) / totals

    def log_hazard_ratios(z, rates):
        total = rates.sum(axis=0)
        ratio = np.interp(np.interp(total, totals, lost) + years(z), lost, totals) / total
        return np.log(ratio) + np.zeros((2, 1))

    return log_hazard_ratios


def on_cause_1(log_hazard_ratio):
    return lambda z, rates: np.outer([1, 0], log_hazard_ratio(z) + np.zeros(rates.shape[1]))


@dataclass(frozen=True)
class Simulated:
    """Treatment is confounded. People enter over eight years, up to one closing date."""

    log_hazard_ratios: Callable
    treated_log_odds: float = 0.0
    typing_error: bool = False
    along: str = "age"

    def population(self, rng, n):
        covariates, z = patients(rng, n)
        risk = 0.45 * z["age"] + 0.2 * z["crp"] + 0.3 * z["smoker"] + 0.4 * z["diabetes"]
        rates = np.array([0.1 * np.exp(risk), 0.04 * np.exp(0.4 * z["age"] - 0.2 * z["egfr"])])
        log_odds = self.treated_log_odds + 0.35 * z["age"] + 0.3 * z["sbp"] + 0.2 * z["crp"]
        lost = 0.03 * np.exp(0.3 * z["smoker"])
        return Population(covariates, log_odds, rates, self.log_hazard_ratios(z, rates), lost)

    def effects(self, people):
        """On the time lost to all causes."""
        return (people.time_lost(1, HORIZON) - people.time_lost(0, HORIZON)).sum(axis=0)

    def draw(self, seed):
        rng = np.random.default_rng(seed)
        people = self.population(rng, ROWS)
        arm = rng.binomial(1, special.expit(people.log_odds))
        times = rng.exponential(size=(3, ROWS)) / [people.censoring_rate, *people.rates(arm)]
        times[0] = np.minimum(times[0], rng.uniform(2, 10, ROWS))
        data = people.covariates.assign(time=times.min(axis=0), status=times.argmin(axis=0), A=arm)
        if self.typing_error:
            data.loc[rng.integers(ROWS), "age"] = 999
        return data, dict(covariates=COVARIATES, horizon=HORIZON, along=self.along)

    def new_people(self, seed, n=ROWS):
        people = self.population(np.random.default_rng([seed, 1]), n)
        return people.covariates, self.effects(people)

    def curve(self, values):
        """The mean effect of the people nearest to each of these values of `along`."""
        covariates, effects = self.new_people(0, 200_000)
        along = covariates[self.along].to_numpy()
        return np.array([effects[np.abs(along - one) < along.std() / 15].mean() for one in values])


_NOTHING = on_cause_1(lambda z: 0)
_ROTTERDAM = "age meno size grade nodes pgr er year".split()
WITHOUT_VARIATION = {
    "none": Simulated(_NOTHING),
    "constant": Simulated(costing(lambda z: 0.3)),
    "rare-arm": Simulated(_NOTHING, treated_log_odds=-3.1),
    "outlier": Simulated(_NOTHING, typing_error=True),
    "placebo": Placebo(
        "rotterdam",
        0.3,
        {"age": -0.4, "nodes": 0.6, "pgr": -0.3},
        dict(covariates=_ROTTERDAM, horizon=1826, along="age"),
        sample=ROWS,
    ),
}


def _shapes(size):
    def corner(z):
        return (z["bmi"] > 0.2) * (z["egfr"] < 0.3)

    return {
        "linear": Simulated(on_cause_1(lambda z: -0.3 - 0.3 * size * z["bmi"]), along="bmi"),
        "u-shape": Simulated(on_cause_1(lambda z: 0.3 * size * (z["sbp"] ** 2 - 2)), along="sbp"),
        "corner": Simulated(on_cause_1(lambda z: -size * corner(z))),
    }


WITH_VARIATION = {
    **_shapes(2),
    **{f"faint-{name}": design for name, design in _shapes(1).items()},
    "by-risk": Simulated(on_cause_1(lambda z: -0.9)),
    "step": Simulated(costing(lambda z: 1.0 * (z["egfr"] < -0.5)), along="egfr"),
}
DESIGNS = WITHOUT_VARIATION | WITH_VARIATION
