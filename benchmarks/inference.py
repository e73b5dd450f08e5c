"""Check bands, adjusted tests and subgroup tests by simulation.

python benchmarks/inference.py [REPS]
"""

import sys
import warnings

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

import lyl_rbridge as lyl

X = ["x1", "x2", "x3", "x4"]
HORIZONS = [14, 18, 22, 26, 30]
TRUE_CURVE = np.array([lyl.true_values("paper", horizon).difference["1"] for horizon in HORIZONS])


def analyse(data, seed, **options):
    defaults = dict(covariates=X, horizon=30, learners="cox", folds=3, seed=seed, jobs=1)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", lyl.LylWarning)
        return lyl.estimate(data, time="time", status="status", treatment="A", **defaults | options)


def bands(seed):
    result = analyse(lyl.simulate("paper", 1000, seed), seed, horizon=HORIZONS, importance=False)
    curve, truth = result.effects.head(len(HORIZONS)), TRUE_CURVE
    return {
        "pointwise intervals all cover": ((curve.lower < truth) & (truth < curve.upper)).all(),
        "the band covers": ((curve.band_lower < truth) & (truth < curve.band_upper)).all(),
    }


def tests(seed):
    """Treatment by a coin that does nothing, so every hypothesis is true."""
    data, rng = lyl.simulate("paper", 1000, seed), np.random.default_rng([seed, 1])
    data["A"] = rng.binomial(1, 0.5, len(data))
    data["near_x1"] = data.x1 + rng.normal(0, 0.4, len(data))
    data["site"] = rng.choice(["a", "b", "c"], len(data))
    regressions = {"cate": "glm", "covariates": "glm"}
    result = analyse(
        data, seed, covariates=[*X, "near_x1", "site"], by="site", nuisance=regressions
    )
    return {
        "some raw test rejects": result.importance.p_value.min() < 0.05,
        "some adjusted test rejects": result.importance.p_adjusted.min() < 0.05,
        "the global test rejects": result.heterogeneity.p_value[0] < 0.05,
        "the subgroup test rejects": result.subgroups.p_equal[0] < 0.05,
    }


if __name__ == "__main__":
    reps = int(sys.argv[1]) if sys.argv[1:] else 300
    for check in (bands, tests):
        outcomes = pd.DataFrame(Parallel(-1)(delayed(check)(seed) for seed in range(reps)))
        for name, share in outcomes.mean().items():
            error = np.sqrt(share * (1 - share) / reps)
            print(f"{name}: {share:.3f} ({error:.3f}), {reps} data sets", flush=True)
