"""Check bands, adjusted tests, subgroup tests and clustered intervals by simulation.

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


def clustered_cohort(seed):
    """100 clinics of 6, each with its own risk and its own arm. The treatment does nothing."""
    rng, clinic = np.random.default_rng(seed), np.repeat(np.arange(100), 6)
    x = rng.uniform(-1, 1, len(clinic))
    risk = np.exp(rng.normal(0, 1, 100)[clinic] + 0.5 * x)
    times = rng.exponential(size=(3, len(x))) / [0.01 + 0 * x, 0.03 * risk, 0.01 + 0 * x]
    columns = dict(time=times.min(axis=0), status=times.argmin(axis=0), x=x, clinic=clinic)
    return pd.DataFrame(dict(columns, A=rng.binomial(1, 0.5, 100)[clinic]))


def covers_zero(seed, **options):
    result = analyse(clustered_cohort(seed), seed, covariates=["x"], importance=False, **options)
    return result.effects.p_value[0] > 0.05


def clusters(seed):
    return {
        "plain intervals cover": covers_zero(seed),
        "clustered intervals cover": covers_zero(seed, cluster="clinic"),
    }


def clusters_out_of_bag(seed):
    options = dict(cluster="clinic", learners="rf-oob", folds=None)
    return {"clustered rf-oob intervals cover": covers_zero(seed, **options)}


if __name__ == "__main__":
    reps = int(sys.argv[1]) if sys.argv[1:] else 300
    for check, count in [
        (bands, reps),
        (tests, reps),
        (clusters, reps),
        (clusters_out_of_bag, reps // 3),
    ]:
        outcomes = pd.DataFrame(Parallel(-1)(delayed(check)(seed) for seed in range(count)))
        for name, share in outcomes.mean().items():
            error = np.sqrt(share * (1 - share) / count)
            print(f"{name}: {share:.3f} ({error:.3f}), {count} data sets", flush=True)
