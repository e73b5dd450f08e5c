"""Data-generating models with Weibull hazards of one shape, and their true values by quadrature."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import reduce
from typing import Any

import numpy as np
import pandas as pd
from scipy import special
from scipy.special import expit

from ...core.options.values import whole_number
from ...core.types import Floats
from ...errors import InputError, suggestion

Covariates = Mapping[str, Any]


@dataclass(frozen=True)
class Uniform:
    low: float
    high: float

    def draw(self, rng: np.random.Generator, n: int) -> Floats:
        return rng.uniform(self.low, self.high, n)

    def nodes(self) -> tuple[Floats, Floats]:
        """Gauss-Legendre on each quarter, so that steps at the quartiles are exact."""
        points, weights = np.polynomial.legendre.leggauss(6)
        unit = np.concatenate([(quarter + (points + 1) / 2) / 4 for quarter in range(4)])
        return self.low + (self.high - self.low) * unit, np.tile(weights, 4) / 8


@dataclass(frozen=True)
class Bernoulli:
    share: float

    def draw(self, rng: np.random.Generator, n: int) -> Any:
        return rng.binomial(1, self.share, n)

    def nodes(self) -> tuple[Floats, Floats]:
        return np.array([0.0, 1.0]), np.array([1 - self.share, self.share])


@dataclass(frozen=True)
class Model:
    """Covariates are independent. A cumulative hazard is its rate times time to the `shape`."""

    covariates: dict[str, Uniform | Bernoulli]
    propensity: Callable[[Covariates], Any]
    cause_rates: Callable[[Covariates, Any], list[Any]]
    censoring_rate: Callable[[Covariates, Any], Any]
    shape: float
    horizon: float
    whole_days: bool = False
    correct_formulas: dict[str, str] = field(default_factory=dict)


def _paper_rates(x: Covariates, a: Any) -> list[Any]:
    shared = -x["x1"] - x["x2"] - 0.2 * x["x3"]
    return [
        0.0025 * np.exp(shared + a * (0.5 * x["x1"] - 0.3 * x["x2"] - 2)),
        0.00025 * np.exp(shared + a),
    ]


def _nonlinear_confounding(x: Covariates) -> Any:
    """A U-shape, a step and a product, none of which a main-effects model can follow."""
    return 1.8 * (x["x1"] ** 2 - 1 / 3) + 0.7 * ((abs(x["x2"]) > 0.5) - 0.5) + x["x1"] * x["x3"]


def _nonlinear_rates(x: Covariates, a: Any) -> list[Any]:
    risk = _nonlinear_confounding(x)
    return [
        0.005 * np.exp(risk + 0.3 * x["x3"] + a * (0.5 * x["x2"] - 0.7)),
        0.0015 * np.exp(0.5 * x["x3"] + 0.5 * np.cos(np.pi * x["x2"]) + 0.3 * a),
    ]


# A diagnosis's prevalence, and its log hazard ratio for non-response. All are invented.
_DIAGNOSES = {
    "F10-19": (0.12, 0.1),
    "F40-48": (0.15, 0.2),
    "F60-69": (0.08, 0.3),
    "I": (0.08, 0.0),
    "II": (0.09, 0.0),
    "III": (0.03, 0.0),
    "IV+IX+X": (0.30, 0.05),
    "VI-VIII": (0.15, 0.05),
    "XI": (0.20, 0.1),
    "XII": (0.07, 0.0),
    "XIII": (0.25, 0.1),
    "XIX": (0.45, 0.05),
}


def _register_rates(x: Covariates, a: Any) -> list[Any]:
    decades = (x["age"] - 50) / 10
    history = sum(effect * x[name] for name, (_, effect) in _DIAGNOSES.items())
    treatment = a * (0.17 - 0.03 * decades + 0.1 * x["female"])
    return [
        0.008 * np.exp(history - 0.05 * decades + 0.05 * x["female"] + treatment),
        0.0006 * np.exp(0.4 * decades + 0.7 * x["II"] + 0.4 * x["F10-19"] - 0.3 * x["female"]),
    ]


_FOUR_UNIFORMS: dict[str, Uniform | Bernoulli] = {f"x{i}": Uniform(-1, 1) for i in range(1, 5)}
MODELS = {
    "paper": Model(
        _FOUR_UNIFORMS,
        propensity=lambda x: expit(0.5 * x["x1"] + 0.5 * x["x2"]),
        cause_rates=_paper_rates,
        censoring_rate=lambda x, a: 0.00025 * np.exp(-0.5 * x["x1"]),
        shape=2,
        horizon=30,
        correct_formulas={"1": "x1*A + x2*A + x3", "2": "x1 + x2 + x3 + A", "censoring": "x1"},
    ),
    "nonlinear": Model(
        _FOUR_UNIFORMS,
        propensity=lambda x: expit(_nonlinear_confounding(x)),
        cause_rates=_nonlinear_rates,
        censoring_rate=lambda x, a: 0.0015 * np.exp(0.8 * abs(x["x1"]) - 0.4 + 0.3 * a),
        shape=1.5,
        horizon=30,
    ),
    "register": Model(
        {
            "age": Uniform(18, 85),
            "female": Bernoulli(0.62),
            **{name: Bernoulli(share) for name, (share, _) in _DIAGNOSES.items()},
        },
        propensity=lambda x: expit(
            -0.66 + 0.012 * (x["age"] - 50) - 0.3 * x["F10-19"] + 0.3 * x["F60-69"] - 0.1 * x["XI"]
        ),
        cause_rates=_register_rates,
        censoring_rate=lambda x, a: 0.0015 * np.exp(-0.01 * (x["age"] - 50) - 0.3 * a),
        shape=0.65,
        horizon=730.5,
        whole_days=True,
    ),
}


def find_model(name: str) -> Model:
    if name not in MODELS:
        raise InputError(f"There is no model {name!r}. {suggestion(name, MODELS)}")
    return MODELS[name]


def simulate(model: str = "paper", n: int = 1000, seed: int | None = None) -> pd.DataFrame:
    """Draw `time`, `status` (0 for censored), the treatment `A` and the covariates.

    Parameters
    ----------
    model
        `paper`; `nonlinear`, where main-effects Cox and logistic models are wrong; or `register`,
        which is shaped like the paper's application.
    n
        The number of subjects.
    seed
        Fixes the draw.

    Examples
    --------
    >>> lyl.simulate("paper", 200, seed=1).shape
    (200, 7)
    """
    chosen, rng, n = find_model(model), np.random.default_rng(seed), whole_number("n", n, 1)
    x = {name: covariate.draw(rng, n) for name, covariate in chosen.covariates.items()}
    a = rng.binomial(1, chosen.propensity(x))
    rates = np.array([chosen.censoring_rate(x, a), *chosen.cause_rates(x, a)])
    times = (rng.exponential(size=rates.shape) / rates) ** (1 / chosen.shape)
    time = np.ceil(times.min(axis=0)) if chosen.whole_days else times.min(axis=0)
    if chosen.whole_days:
        # Censored during a day means last seen at the end of the day before.
        time -= times.argmin(axis=0) == 0
    return pd.DataFrame({"time": time, "status": times.argmin(axis=0), "A": a, **x})


def true_values(model: str = "paper", horizon: float | None = None) -> pd.DataFrame:
    """By cause: each arm's life years lost, their difference, and each covariate's Omega.

    Parameters
    ----------
    model
        One of the models of `simulate`.
    horizon
        By default the model's own.

    Examples
    --------
    >>> round(float(lyl.true_values("paper").difference["1"]), 4)
    -9.6157
    """
    chosen = find_model(model)
    nodes = {name: covariate.nodes() for name, covariate in chosen.covariates.items()}
    mesh = np.meshgrid(*(n[0] for n in nodes.values()), indexing="ij", sparse=True)
    x = dict(zip(nodes, mesh, strict=True))
    weight: Any = reduce(np.multiply.outer, (n[1] for n in nodes.values()))
    lost = [time_lost(chosen, x, arm, horizon or chosen.horizon) for arm in (0, 1)]
    rows = {}
    for cause, (control, treated) in enumerate(zip(*lost, strict=True), start=1):
        row = {"treated": np.sum(weight * treated), "control": np.sum(weight * control)}
        row["difference"] = row["treated"] - row["control"]
        for name, values in x.items():
            # With independent covariates, E(X_l | X_-l) is the mean of X_l.
            centred = values - np.sum(weight * values)
            omega = np.sum(weight * centred * (treated - control)) / np.sum(weight * centred**2)
            row[name] = 0.0 if abs(omega) < 1e-11 else omega
        rows[str(cause)] = row
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("cause")


def time_lost(model: Model, x: Any, arm: int, horizon: float) -> list[Floats]:
    """With one Weibull shape, a cause takes a constant share of all time lost."""
    rates = model.cause_rates(x, arm)
    total = sum(rates)
    if model.whole_days:
        alive = _rounded_time_alive(total, model.shape, horizon)
    else:
        power = 1 / model.shape
        alive = special.gamma(1 + power) * special.gammainc(power, total * horizon**model.shape)
        alive = alive / total**power
    return [rate / total * (horizon - alive) for rate in rates]


def _rounded_time_alive(total: Floats, shape: float, horizon: float) -> Floats:
    """For event times rounded up to whole days. It is smooth in the rate, so is interpolated."""
    days = np.arange(np.ceil(horizon))

    def exact(rates: Floats) -> Floats:
        return np.exp(-np.outer(rates, days**shape)) @ np.minimum(horizon - days, 1)

    domain = [0, float(np.max(total))]
    return np.polynomial.Chebyshev.interpolate(exact, 40, domain)(total)
