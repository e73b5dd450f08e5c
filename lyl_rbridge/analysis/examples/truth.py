"""The true values in a model, by quadrature over the covariates."""

from functools import reduce
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from ...core.types import Floats
from .models import Model, find_model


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
    x = dict(
        zip(
            nodes,
            np.meshgrid(*(n[0] for n in nodes.values()), indexing="ij", sparse=True),
            strict=True,
        )
    )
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
