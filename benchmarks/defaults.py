"""Check the default intervals and tests where they are hardest to get right.

    python benchmarks/defaults.py DIR [--checks A,B] [--reps 400] [--first-seed 1]

Each data set's outcomes are kept in DIR, so the same command resumes. The published figures use the
seeds from 1. When tuning the method, use others.
"""

import argparse
import json
import sys
import warnings
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from scipy import special

import lyl_rbridge as lyl
from lyl_rbridge.core.atomic import write_atomically
from lyl_rbridge.core.notes import DOUBTS
from lyl_rbridge.core.seeds import derive_seed

sys.path.append(str(Path(__file__).parent))
from validity.runs import require_same_code

HORIZON = 5


def analyse(data, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", lyl.LylWarning)
        columns = dict(time="time", status="status", treatment="A", horizon=HORIZON)
        return lyl.estimate(data, **columns, **options, accept=list(DOUBTS), jobs=1)


def follow_up(rng, *hazards, censoring=0.03):
    """Times rounded up to months."""
    rates = np.broadcast_arrays(censoring, *hazards)
    times = rng.exponential(size=np.shape(rates)) / rates
    time = np.ceil(12 * np.minimum(times.min(axis=0), HORIZON + 1)) / 12
    return dict(time=time, status=times.argmin(axis=0) * (times.min(axis=0) < HORIZON + 1))


def first_difference(table):
    return table.query("contrast == 'difference' and cause == '1'").iloc[0]


def covers(row, truth=0):
    return row.lower <= truth <= row.upper


def clusters(treated, controls, rng):
    """Clinics of 10 to 100 people, each with its own risk. With no `controls`, every clinic has
    both arms, and an effect of its own. On average the treatment does nothing."""
    count = treated + controls
    clinic = np.repeat(np.arange(count), np.rint(10 ** rng.uniform(1, 2, count)).astype(int))
    x = rng.normal(size=len(clinic)) + rng.normal(0, 0.3, count)[clinic]
    arm = 1 * (clinic < treated if controls else rng.random(len(x)) < 0.5)
    own = rng.normal(0, 0.4, count)[clinic] + rng.normal(0, 0.2, (2, count))[arm, clinic]
    outcomes = follow_up(rng, 0.15 * np.exp(own + 0.5 * x), 0.05)
    data = pd.DataFrame(dict(outcomes, A=arm, x=x, z=rng.normal(size=len(x)), clinic=clinic))
    result = analyse(data, covariates=["x", "z"], cluster="clinic")
    rows = {
        "crude": first_difference(result.crude_effects),
        "adjusted": first_difference(result.effects),
        "adjusted risk": first_difference(result.risk_effects),
        "hazard ratio": result.hazard_ratios.iloc[0],
        "Omega": result.importance.query("covariate == 'x'").iloc[0],
    }
    found = {f"{name} covers": covers(row, name == "hazard ratio") for name, row in rows.items()}
    return found | {"global test rejects": result.heterogeneity.p_value[0] < 0.05}


def few_events(expected, rng):
    """A hundred treated people among 800, who expect so many events of the first cause."""
    rare, common, treated = expected / 412, 0.05, 100  # they are followed for 412 years in all
    x = rng.normal(size=800)
    data = pd.DataFrame(dict(follow_up(rng, rare + 0 * x, common), x=x))
    data["A"] = 1 * (np.argsort(np.argsort(-x - 2 * rng.logistic(size=len(x)))) < treated)
    months = np.arange(12 * HORIZON + 1) / 12
    risks = rare / (rare + common) * (1 - np.exp(-(rare + common) * months))
    truth = {"risk": risks[-1], "time lost": risks[:-1].sum() / 12}
    result, found = analyse(data, covariates="x", importance=False), {}
    if "1" not in result.arms.cause.tolist():
        return found  # no one has the cause
    for prefix in ("", "crude_"):
        for measure, arms, effects in [
            ("time lost", "arms", "effects"),
            ("risk", "risks", "risk_effects"),
        ]:
            arm = getattr(result, prefix + arms).query("cause == '1' and arm == '1'").iloc[0]
            difference = first_difference(getattr(result, prefix + effects))
            name = f"{prefix.replace('_', ' ')}{measure}"
            found[f"{name}, arm"] = abs(arm.estimate - truth[measure]) <= 1.96 * arm.se
            found[f"{name}, difference"] = abs(difference.estimate) <= 1.96 * difference.se
    return found


def related(rng):
    """Six flags for diagnoses, of which all but 1% have one, and three measures of body size. They
    confound, and the treatment does nothing."""
    n = 800
    kind = rng.choice(7, n, p=[0.3, 0.15, 0.15, 0.15, 0.12, 0.12, 0.01])
    flags = {f"diagnosis_{k}": 1 * (kind == k) for k in range(6)}
    height, bmi = rng.normal(1.7, 0.1, n), np.exp(rng.normal(3.25, 0.15, n))
    size = dict(height=height, waist=3.4 * bmi + rng.normal(0, 3, n), bmi=bmi)
    score = 0.5 * (kind == 0) + (bmi - 26) / 10
    data = pd.DataFrame(dict(follow_up(rng, 0.05 * np.exp(score)), **flags, **size))
    data["A"] = rng.binomial(1, special.expit(score - 0.3))
    options = dict(covariates=[*flags, *size])
    apart = analyse(data, **options)
    grouped = analyse(data, **options, importance_group=dict(diagnosis=[*flags], size=[*size]))
    groups = grouped.importance.groupby("covariate").p_value.min()
    return {
        "global test rejects": apart.heterogeneity.p_value[0] < 0.05,
        "some adjusted test rejects": apart.importance.p_adjusted.min() < 0.05,
        "global test of groups rejects": grouped.heterogeneity.p_value[0] < 0.05,
        **{f"test of {name} rejects": p_value < 0.05 for name, p_value in groups.items()},
    }


def benefit(missing, rng):
    """Treatment does nothing, and so much of the one confounder is imputed."""
    n = 600
    x = pd.DataFrame(rng.normal(size=(n, 4)), columns=["x1", "x2", "x3", "x4"])
    arm, hazard = rng.binomial(1, special.expit(0.5 * x.x1)), 0.15 * np.exp(0.5 * x.x1.to_numpy())
    data = x.assign(**follow_up(rng, hazard), A=arm, x1=x.x1.mask(rng.random(n) < missing))
    imputing = dict(missing="impute", imputations=5) if missing else {}
    result = analyse(data, covariates=list(x), benefit=True, importance=False, **imputing)
    test = result.benefit_tests.iloc[0]
    return {"rejects": test.p_value < 0.05, "Qini is positive": test.estimate > 0}


CHECKS = {
    **{
        f"clusters-{a}+{b}": partial(clusters, a, b) for a, b in [(3, 3), (5, 5), (2, 18), (20, 20)]
    },
    **{f"clusters-{count}-mixed": partial(clusters, count, 0) for count in (6, 40)},
    **{f"events-{count}": partial(few_events, count) for count in (0.5, 2.5, 5, 10)},
    "related": related,
    "benefit": partial(benefit, 0),
    "benefit-imputed": partial(benefit, 0.4),
}


def keep(path, name, seed):
    try:
        found = CHECKS[name](np.random.default_rng(derive_seed(name, seed))) | {"refused": False}
    except lyl.LylError as error:
        print(f"{name}, seed {seed}: {error}", file=sys.stderr)
        found = {"refused": True}
    write_atomically(path, json.dumps({key: bool(one) for key, one in found.items()}).encode())


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--checks", type=lambda text: text.split(","), default=list(CHECKS))
    parser.add_argument("--reps", type=int, default=400)
    parser.add_argument("--first-seed", type=int, default=1)
    parser.add_argument("--jobs", type=int, default=-1)
    given = parser.parse_args()
    require_same_code(given.folder)
    seeds = range(given.first_seed, given.first_seed + given.reps)
    for name in given.checks:
        paths = {seed: given.folder / f"{name}.{seed}.json" for seed in seeds}
        Parallel(given.jobs)(
            delayed(keep)(path, name, seed) for seed, path in paths.items() if not path.exists()
        )
        found = pd.DataFrame([json.loads(path.read_text()) for path in paths.values()], dtype=float)
        shares = "; ".join(f"{key} {share:.3f}" for key, share in found.mean().items())
        print(f"{name}, {len(found)} data sets: {shares}", flush=True)


if __name__ == "__main__":
    main()
