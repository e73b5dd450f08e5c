"""Coverage of risks, curves, several arms, populations, sampling weights and separable effects.

    python benchmarks/estimands.py DIR [--designs A,B] [--reps 300] [--first-seed 1]

Each analysis uses the default learners and is kept in DIR, so the same command resumes.
"""

import argparse
import warnings
from dataclasses import dataclass, field
from itertools import product

import numpy as np
import pandas as pd
from joblib import Memory, Parallel, delayed
from scipy import special

import lyl_rbridge as lyl
from lyl_rbridge.core.seeds import derive_seed

HORIZON = 5
COVARIATES = ["age", "sex", "crp"]


@dataclass(frozen=True)
class Design:
    """Hazards are constant in time. `log_odds` has each treated arm's intercept and slope."""

    n: int
    log_odds: list
    options: dict = field(default_factory=dict)
    rates: tuple = (0.08, 0.05)
    subcohort: float | None = None

    def people(self, rng, n):
        """Their covariates, propensities (arm, subject) and hazards (arm, cause, subject)."""
        age, sex, log_crp = rng.normal(size=n), rng.binomial(1, 0.5, n), rng.normal(size=n)
        covariates = pd.DataFrame({"age": 60 + 10 * age, "sex": sex, "crp": np.exp(log_crp)})
        frailty = 0.5 * age + 0.3 * (sex - 0.5) + 0.3 * log_crp
        odds = [0 * age, *(intercept + slope * frailty for intercept, slope in self.log_odds)]
        log_ratios = [
            [0 * age, 0 * age],
            [-0.5 + 0.2 * age, 0.4 + 0 * age],
            [-0.4 * sex, -0.3 * sex],
        ]
        control = np.log(self.rates)[:, None] + [frailty, frailty / 2]
        return covariates, special.softmax(odds, axis=0), np.exp(control + log_ratios[: len(odds)])

    def draw(self, seed):
        rng = np.random.default_rng(seed)
        data, propensity, hazards = self.people(rng, self.n)
        arm = (rng.random(self.n) > propensity.cumsum(axis=0)).sum(axis=0)
        rates = np.vstack([0.04 + 0.03 * data.sex, hazards[arm, :, np.arange(self.n)].T])
        times = rng.exponential(size=rates.shape) / rates
        data = data.assign(time=times.min(axis=0), status=times.argmin(axis=0), A=arm)
        if self.subcohort is None:
            return data
        is_case = (data.status == 1) & (data.time <= HORIZON)
        sampled = rng.random(self.n) < self.subcohort
        return data.assign(w=np.where(is_case, 1, sampled / self.subcohort))


DESIGNS = {
    "three arms": Design(1200, [(-0.1, 0.9), (-0.3, -0.5)], dict(separable=True, importance=True)),
    "treated": Design(1000, [(-1.7, 1.3)], dict(population="treated", separable=True)),
    "control": Design(1000, [(0.8, 1.0)], dict(population="control")),
    # About one in five has a propensity within 0.05 of 0 or 1.
    "overlap": Design(1000, [(0, 3.8)], dict(population="overlap")),
    "case-cohort": Design(
        6000, [(-0.3, 0.9)], dict(weights="w", importance=True), rates=(0.012, 0.04), subcohort=0.12
    ),
}


class Truth:
    def __init__(self, design):
        self.covariates, propensity, self.hazards = design.people(np.random.default_rng(0), 10**6)
        self.weights = {
            "everyone": None,
            "treated": 1 - propensity[0],
            "control": propensity[0],
            "overlap": 1 / np.sum(1 / propensity, axis=0),
        }[design.options.get("population", "everyone")]
        self.known = {}

    def of_each(self, is_risk, cause, own_arm, others_arm, time=HORIZON):
        own, other = self.hazards[own_arm, cause], self.hazards[others_arm, 1 - cause]
        failed = -np.expm1(-(own + other) * time)
        return own / (own + other) * (failed if is_risk else time - failed / (own + other))

    def mean(self, *which):
        if which not in self.known:
            self.known[which] = np.average(self.of_each(*which), weights=self.weights)
        return self.known[which]

    def risk_curve(self, cause, arm, times):
        knots = np.linspace(0, HORIZON, 41)
        return np.interp(times, knots, [self.mean(True, cause, arm, arm, one) for one in knots])

    def omega(self, arm, name):
        effect = self.of_each(False, 0, arm, arm) - self.of_each(False, 0, 0, 0)
        return np.cov(effect, self.covariates[name])[0, 1] / self.covariates[name].var()

    def table(self, arms):
        """Every true value but the curves', keyed as `checks` keys the rows."""
        values = {}
        for is_risk, cause, arm in product((False, True), range(2), range(arms)):
            own, between, control = (
                self.mean(is_risk, cause, *one) for one in [(arm, arm), (arm, 0), (0, 0)]
            )
            found = dict(
                arm=own,
                difference=own - control,
                ratio=own / control,
                direct=between - control,
                indirect=own - between,
            )
            measure = "risk" if is_risk else "time lost"
            values.update(
                {
                    (f"{measure}: {kind}", str(cause + 1), str(arm)): one
                    for kind, one in found.items()
                }
            )
        for arm, name in product(range(1, arms), COVARIATES):
            values["omega", name, str(arm)] = self.omega(arm, name)
        return values


def analyse(name, seed, version):
    """`version` keeps the results of two releases apart."""
    options = dict(time="time", status="status", treatment="A", control=0, importance=False)
    options.update(DESIGNS[name].options, covariates=COVARIATES, horizon=HORIZON, seed=seed, jobs=1)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", lyl.LylWarning)
        return lyl.estimate(DESIGNS[name].draw(derive_seed(name, seed)), **options).to_dict()


def keyed_rows(document):
    tables = {
        "time lost": ("arms", "effects", "separable"),
        "risk": ("risks", "risk_effects", "risk_separable"),
    }
    for measure, names in tables.items():
        for row in (row for name in names for row in document[name] if row["cause"]):
            kind = row.get("part") or row.get("contrast", "arm")
            yield (f"{measure}: {kind}", row["cause"], row["arm"]), row
    for row in document["importance"]:
        yield ("omega", row["covariate"], row["arm"]), row


def checks(documents, truth, arms):
    values = truth.table(arms)
    for rep, document in enumerate(documents):
        for key, row in keyed_rows(document):
            if row["lower"] is not None:
                upper = np.inf if row["upper"] is None else row["upper"]
                yield (
                    rep,
                    key[0],
                    key[1:],
                    row["lower"] <= values[key] <= upper,
                    row["estimate"] - values[key],
                )
        for (cause, arm), curve in pd.DataFrame(document["curves"]).groupby(["cause", "arm"]):
            true = truth.risk_curve(int(cause) - 1, int(arm), curve.time)
            yield (
                rep,
                "curve: band",
                (cause, arm),
                curve.band_lower.le(true).all() and curve.band_upper.ge(true).all(),
                np.nan,
            )


def summary(found):
    """The Monte Carlo error takes data sets as the independent units."""
    table = pd.DataFrame(found, columns=["rep", "kind", "which", "covered", "error"])
    each = table.groupby(["kind", "which"])
    coverage, bias = each.covered.mean().groupby("kind"), each.error.mean() / each.error.std()
    by_rep = table.groupby(["kind", "rep"]).covered.mean().groupby("kind")
    columns = {
        "coverage": by_rep.mean(),
        "error": by_rep.sem(),
        "lowest": coverage.min(),
        "highest": coverage.max(),
        "largest |bias| / SD": bias.abs().groupby("kind").max(),
    }
    return pd.DataFrame(columns).round(3)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder")
    parser.add_argument("--designs", type=lambda text: text.split(","), default=list(DESIGNS))
    parser.add_argument("--reps", type=int, default=300)
    parser.add_argument("--first-seed", type=int, default=1)
    arguments = parser.parse_args()
    kept = Memory(arguments.folder, verbose=0).cache(analyse)
    seeds = range(arguments.first_seed, arguments.first_seed + arguments.reps)
    for name in arguments.designs:
        documents = Parallel(-1)(delayed(kept)(name, seed, lyl.__version__) for seed in seeds)
        found = checks(documents, Truth(DESIGNS[name]), len(DESIGNS[name].log_odds) + 1)
        print(f"{name}, {len(documents)} data sets\n{summary(found).to_string()}\n", flush=True)


if __name__ == "__main__":
    main()
