"""Cohorts with known answers. Each design draws data sets and says what is true of them."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache

import numpy as np
import pandas as pd
from scipy import optimize, special, stats

import lyl_rbridge as lyl
from lyl_rbridge.inputs.readers.statistical import survival_table

TRUTH_ROWS = 1_000_000


@dataclass(frozen=True)
class Truth:
    """Time lost by (cause, horizon, arm), Omega by covariate, and effects by (cause, horizon,
    subgroup). In a placebo the arms are unknown, and everything else is zero."""

    arms: dict = field(default_factory=dict)
    omega: dict = field(default_factory=dict)
    subgroups: dict = field(default_factory=dict)
    no_effect: bool = False


@dataclass(frozen=True)
class Population:
    """Drawn subjects. Hazards are constant in time, with axes (cause, subject)."""

    covariates: pd.DataFrame
    log_odds: np.ndarray
    control_rates: np.ndarray
    log_hazard_ratios: np.ndarray
    censoring_rate: np.ndarray

    def rates(self, arm):
        return self.control_rates * np.exp(arm * self.log_hazard_ratios)

    def time_lost(self, arm, horizon):
        rates = self.rates(arm)
        total = rates.sum(axis=0)
        return rates / total * (horizon + np.expm1(-total * horizon) / total)


@dataclass(frozen=True)
class Simulated:
    """Where importance is estimated, the covariates are independent of each other. Or else the
    `modifiers` are named, and only the others' importance is known, to be zero."""

    population: Callable
    n: int
    options: dict
    typing_error: str | None = None
    modifiers: tuple = ()

    def draw(self, seed):
        rng = np.random.default_rng(seed)
        people = self.population(rng, self.n)
        arm = rng.binomial(1, special.expit(people.log_odds))
        rates = np.vstack([people.censoring_rate, people.rates(arm)])
        times = rng.exponential(size=rates.shape) / rates
        covariates = people.covariates.copy()
        if self.typing_error:
            covariates.loc[rng.integers(self.n), self.typing_error] = 999
        data = covariates.assign(time=times.min(axis=0), status=times.argmin(axis=0), A=arm)
        return data, {"covariates": list(covariates), **self.options}

    def truth(self):
        people = self.population(np.random.default_rng(0), TRUTH_ROWS)
        truth = Truth(no_effect=not people.log_hazard_ratios.any())
        for horizon in self.options["horizon"]:
            lost = [people.time_lost(arm, horizon) for arm in (0, 1)]
            causes = {str(j + 1): [one[j] for one in lost] for j in range(len(lost[0]))}
            causes[None] = [one.sum(axis=0) for one in lost]
            for cause, (control, treated) in causes.items():
                truth.arms[cause, horizon, "0"] = control.mean()
                truth.arms[cause, horizon, "1"] = treated.mean()
                effect = pd.Series(treated - control)
                if "by" in self.options:
                    groups = effect.groupby(people.covariates[self.options["by"]]).mean()
                    for level, mean in groups.items():
                        truth.subgroups[cause, horizon, str(level)] = mean
                if self.modifiers:
                    others = people.covariates.columns.difference(self.modifiers)
                    truth.omega.update({(horizon, name): 0.0 for name in others})
                elif cause == "1" and self.options.get("importance", True):
                    for name, x in people.covariates.select_dtypes("number").items():
                        truth.omega[horizon, name] = effect.cov(x) / x.var()
        return truth


@dataclass(frozen=True)
class BuiltIn:
    """A model of `lyl.simulate`."""

    model: str
    n: int
    options: dict

    def draw(self, seed):
        options = {"covariates": ["x1", "x2", "x3", "x4"], "horizon": [30], **self.options}
        return lyl.simulate(self.model, self.n, seed), options

    def truth(self):
        values, truth = lyl.true_values(self.model), Truth()
        for cause, row in [*values.iterrows(), (None, values.sum())]:
            truth.arms[cause, 30, "0"], truth.arms[cause, 30, "1"] = row.control, row.treated
        truth.omega.update({(30, name): values[name]["1"] for name in values.columns[3:]})
        return truth


@dataclass(frozen=True)
class Placebo:
    """A real cohort, with a treatment drawn from the ranks of some of its covariates."""

    cohort: str
    share: float
    log_odds: dict
    options: dict
    sample: int | None = None

    def draw(self, seed):
        rng, data = np.random.default_rng(seed), real_cohort(self.cohort)
        if self.sample:
            data = data.iloc[rng.choice(len(data), self.sample, replace=False)]
        score = sum(
            slope * special.ndtri(stats.rankdata(data[name]) / (len(data) + 1))
            for name, slope in self.log_odds.items()
        )
        shift = optimize.brentq(lambda s: special.expit(score + s).mean() - self.share, -20, 20)
        return data.assign(A=rng.binomial(1, special.expit(score + shift))), self.options

    def truth(self):
        return Truth(no_effect=True)


@cache
def real_cohort(name):
    if name != "flchain":
        return lyl.load_example(name).dropna(subset=REAL[name][1]["covariates"])
    data = survival_table(name)
    chapter = data.chapter.astype(object)
    rare = chapter.isin(["Injury and Poisoning", "Digestive"])
    status = np.where(data.death == 0, "censored", np.where(rare, chapter, "other"))
    return data.assign(time=data.futime, status=status)


def _population(covariates, log_odds, risk, log_hazard_ratios, rates=(0.1, 0.04)):
    """`risk` is the log relative hazard of cause 1. Half of it acts on cause 2."""
    control = np.array([rates[0] * np.exp(risk), rates[1] * np.exp(risk / 2)])
    ratios = np.array([one + np.zeros(len(risk)) for one in log_hazard_ratios])
    censoring = 0.04 * np.exp(np.tanh(risk) / 3)
    return Population(pd.DataFrame(covariates), log_odds, control, ratios, censoring)


def _numbered(columns):
    return {f"x{i}": column for i, column in enumerate(columns, start=1)}


def wide(rng, n):
    """60 covariates, each correlated 0.5 with the one before. Eight are confounders."""
    x = rng.normal(size=(60, n))
    for i in range(1, len(x)):
        x[i] = 0.5 * x[i - 1] + np.sqrt(0.75) * x[i]
    confounding = np.array([1, -1, 1, 1, -1, 1, -1, 1]) @ x[[0, 3, 9, 10, 22, 35, 41, 57]]
    return _population(_numbered(x), 0.25 * confounding, 0.25 * confounding, [-0.5, 0.1])


def chart(rng, n):
    """41 related entries of a patient's chart. Diagnoses and laboratory values share an unseen
    frailty, and the body mass index is rounded from height and weight."""
    covariates, risk = _clinic(rng, n)
    frailty = 0.03 * (covariates["age"] - 60) + rng.normal(size=n)
    for k in range(18):
        covariates[f"diagnosis{k + 1}"] = rng.binomial(1, special.expit(0.7 * frailty - 1 - k / 10))
        value = 0.4 * frailty * (-1) ** k + rng.normal(size=n)
        covariates[f"lab{k + 1}"] = np.exp(value / 2) if k % 3 == 0 else value
    height = rng.normal(165 + 12 * covariates["sex"], 7)
    weight = rng.normal(26, 4, n) * (height / 100) ** 2
    bmi = np.round(weight / (height / 100) ** 2 + rng.normal(size=n))
    covariates.update(height=height, weight=weight, bmi=bmi)
    risk = risk + 0.6 * np.log(covariates["lab1"]) + 0.5 * covariates["diagnosis1"]
    ratio = -0.4 - 0.3 * np.tanh(covariates["lab2"]) + 0.06 * (bmi - 26)
    return _population(covariates, 0.6 * risk - 0.5, risk, [ratio, 0.1])


def skewed(rng, n):
    """Four normal confounders, seen through Kang and Schafer's transforms."""
    z = rng.normal(size=(4, n))
    seen = [
        np.exp(z[0] / 2),
        z[1] / (1 + np.exp(z[0])) + 10,
        (z[0] * z[2] / 25 + 0.6) ** 3,
        (z[1] + z[3] + 20) ** 2,
    ]
    log_odds, risk = np.array([[-0.8, 0.5, -0.25, -0.1], [0.6, -0.3, 0.3, 0.3]]) @ z
    return _population(_numbered(seen), log_odds, risk, [-0.5, 0.1])


def step(rng, n):
    """Treatment and risk both jump at two thresholds, as they do at those of a guideline."""
    x = rng.uniform(-1, 1, size=(5, n))
    confounding = 1.4 * (x[0] > 0.23) - 0.9 * (x[1] > -0.41) + 0.3 * x[2]
    return _population(_numbered(x), confounding, 0.8 * confounding, [-0.5, 0.1])


def _clinic(rng, n):
    age, sex = rng.normal(60, 10, n), rng.binomial(1, 0.5, n)
    return {"age": age, "sex": sex}, 0.04 * (age - 60) + 0.3 * sex


def outlier(rng, n):
    """`lab` is noise."""
    covariates, risk = _clinic(rng, n)
    return _population({**covariates, "lab": rng.normal(25, 4, n)}, risk - 0.4, risk, [0, 0])


def laboratory(rng, n):
    """A log-normal value, a 5% diagnosis and a factor with a small level, all prognostic."""
    covariates, risk = _clinic(rng, n)
    log_crp, diagnosis = rng.normal(0, 1.2, n), rng.binomial(1, 0.05, n)
    site = rng.choice(list("abcd"), n, p=[0.5, 0.3, 0.14, 0.06])
    covariates.update(crp=np.exp(log_crp), diagnosis=diagnosis, site=site)
    risk = risk + 0.3 * log_crp + 0.5 * diagnosis + 0.3 * (site == "b")
    return _population(covariates, 0.7 * risk - 0.6, risk, [0, 0], rates=(0.04, 0.03))


def rare_cause(rng, n):
    """One in seven is exposed, which doubles a rare cause and protects against a common one."""
    covariates, risk = _clinic(rng, n)
    covariates["crp"] = np.exp(rng.normal(0, 1, n))
    ratios = [0.7, -0.3 - 0.3 * covariates["sex"]]
    return _population(covariates, risk - 2, risk, ratios, rates=(0.003, 0.06))


REAL = {
    "colon": (
        {"age": 0.4, "nodes": 0.5, "obstruct": 0.4},
        dict(covariates="age sex obstruct perfor nodes extent".split(), horizon=[1826], by="sex"),
    ),
    "rotterdam": (
        {"age": -0.4, "nodes": 0.6, "pgr": -0.3},
        dict(covariates="age size nodes pgr er".split(), horizon=[1826], by="size"),
    ),
    "mgus2": (
        {"age": 0.5, "creat": 0.3, "mspike": 0.4},
        dict(covariates="age sex hgb creat mspike".split(), horizon=[120], by="sex"),
    ),
}
_EFFECTS = dict(horizon=[5], importance=False)
DESIGNS = {
    "paper": BuiltIn("paper", 500, {}),
    "nonlinear": BuiltIn("nonlinear", 1000, dict(importance=False)),
    "wide": Simulated(wide, 600, _EFFECTS),
    "skewed": Simulated(skewed, 1000, _EFFECTS),
    "step": Simulated(step, 1000, _EFFECTS),
    "outlier": Simulated(outlier, 400, dict(horizon=[5]), typing_error="lab"),
    "laboratory": Simulated(laboratory, 500, dict(horizon=[5], by="diagnosis")),
    "rare-cause": Simulated(rare_cause, 800, dict(horizon=[2, 5], by="sex")),
    "flchain-7": Placebo(
        "flchain",
        0.07,
        {"age": 0.5, "kappa": 0.3},
        dict(covariates=["age", "sex", "kappa"], horizon=[1826, 3650], importance=False, by="sex"),
        sample=1500,
    ),
    **{
        f"{name}-{percent}": Placebo(name, percent / 100, *REAL[name])
        for name in REAL
        for percent in (50, 5)
    },
}
# Past 10,000 rows, a forest must first pass a pilot. These are run only by name.
LARGE_DESIGNS = {
    "paper-large": BuiltIn("paper", 12_000, {}),
    "nonlinear-large": BuiltIn("nonlinear", 12_000, dict(importance=False)),
    "skewed-large": Simulated(skewed, 12_000, _EFFECTS),
    "step-large": Simulated(step, 12_000, _EFFECTS),
}
USUAL_DESIGNS = list(DESIGNS)
DESIGNS |= LARGE_DESIGNS
_MODIFIERS = ("age", "sex", "lab1", "lab2", "diagnosis1", "bmi")
DESIGNS["chart"] = Simulated(chart, 1500, dict(horizon=[5]), modifiers=_MODIFIERS)
