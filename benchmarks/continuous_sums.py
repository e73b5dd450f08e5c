"""How far `cor` and `RF` move when Lemma 1 is summed as if the fitted hazards were continuous.

    python benchmarks/continuous_sums.py [cor] [RF]

Survival is then exp(-cumulative hazard), taken just before or just after each jump. Every variant
uses the same fits, so the shifts from our product-limit form have little Monte Carlo error.
"""

import sys

import numpy as np
import pandas as pd

import lyl_rbridge as lyl
from lyl_rbridge.analysis.examples.models import MODELS
from lyl_rbridge.learners import CoxPH, ForestClassifier, Logistic, SurvivalForest

HORIZON = 30


def effect(data, grid, jumps, propensity, survival_of, before):
    widths, total = np.diff(grid, append=HORIZON), 0
    for arm, (first, second, censoring) in enumerate(jumps):
        survival = survival_of(first + second)
        incidence = np.cumsum((lagged(survival) if before else survival) * first, axis=1)
        later_area = np.cumsum((incidence * widths)[:, ::-1], axis=1)[:, ::-1]
        remaining = (later_area - incidence * (HORIZON - grid)) / np.maximum(survival, 1e-12)
        time, status = data.time.to_numpy()[:, None], data.status.to_numpy()[:, None]
        own, other = (
            (time == grid) * (status == cause) - (time >= grid) * hazard
            for cause, hazard in ((1, first), (2, second))
        )
        steps = ((HORIZON - grid) * own - remaining * (own + other)) / lagged(
            survival_of(censoring)
        )
        weight = (data.A == arm) / (propensity if arm else 1 - propensity)
        total += (2 * arm - 1) * np.mean(later_area[:, 0] + weight * steps.sum(axis=1))
    return total


def lagged(curves):
    return np.column_stack([np.ones(len(curves)), curves[:, :-1]])


def product_limit(jumps):
    return np.cumprod(1 - np.minimum(jumps, 1), axis=1)


def exponential(jumps):
    return np.exp(-np.cumsum(jumps, axis=1))


def cox_fits(data, X, grid):
    models = [
        CoxPH(formula).fit(X, (data.time, data.status == status))
        for status, formula in zip(
            (1, 2, 0), MODELS["paper"].correct_formulas.values(), strict=True
        )
    ]
    jumps = [
        [np.diff(model.predict(X.assign(A=arm), grid), prepend=0) for model in models]
        for arm in (0, 1)
    ]
    return jumps, jumps, Logistic()


def forest_fits(data, X, grid):
    """A forest gives survival, from which each kind of sum takes its own jumps."""
    models = [SurvivalForest(seed=1).fit(X, (data.time, data.status == one)) for one in (1, 2, 0)]
    curves = [[model.predict_survival(X.assign(A=arm), grid) for model in models] for arm in (0, 1)]
    ratios = np.array([[one / lagged(one) for one in arm] for arm in np.maximum(curves, 1e-12)])
    return 1 - ratios, -np.log(ratios), ForestClassifier(seed=1)


def shifts(fits, n, seed):
    data = lyl.simulate("paper", n, seed)
    X, grid = data.iloc[:, 2:], np.unique(data.time[data.time < HORIZON])
    discrete, continuous, classifier = fits(data, X, grid)
    propensity = classifier.fit(X.iloc[:, 1:], data.A).predict_proba(X.iloc[:, 1:])[:, 1]
    ours = effect(data, grid, discrete, propensity, product_limit, before=True)
    return {
        name: effect(data, grid, continuous, propensity, exponential, before) - ours
        for name, before in (("before the jump", True), ("after the jump", False))
    }


SETTINGS = {"cor": (cox_fits, 40, (250, 500, 750, 1000)), "RF": (forest_fits, 8, (250, 500, 1000))}

for setting in sys.argv[1:] or SETTINGS:
    fits, reps, sizes = SETTINGS[setting]
    for n in sizes:
        table = pd.DataFrame([shifts(fits, n, seed) for seed in range(reps)])
        cells = (f"{name}: {one.mean():+.3f} ({one.sem():.3f})" for name, one in table.items())
        print(setting, n, *cells, flush=True)
