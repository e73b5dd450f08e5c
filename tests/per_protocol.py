"""A cohort whose people stop their treatment, and its usual analysis."""

import numpy as np
import pandas as pd
from helpers import COLUMNS
from scipy import special

import lyl_rbridge as lyl

ROLES = dict(COLUMNS, id="id", stop="stop", varying="marker", history_time="day", horizon=120)


def simulate(n, seed, always=None):
    """Four monthly visits. Treatment lowers a marker, which raises the hazard and makes people
    change their treatment."""
    rng = np.random.default_rng(seed)
    age, marker = rng.normal(size=(2, n))
    arm = rng.binomial(1, special.expit(marker / 3)) if always is None else np.full(n, always)
    on, stop, time, visits = arm.copy(), np.full(n, np.nan), np.full(n, 130.0), []
    for day in (0, 30, 60, 90):
        here = time > day
        visits.append(pd.DataFrame(dict(id=range(n), day=day, marker=marker))[here])
        leaves = here & np.isnan(stop) & (rng.random(n) < special.expit(marker - 1.8))
        leaves &= day > 0 and always is None
        stop[leaves], on[leaves] = day, 1 - arm[leaves]
        wait = np.ceil(rng.exponential(250, n) / np.exp(0.8 * marker + 0.2 * age))
        time = np.where(here & (wait <= 30), day + wait, time)
        marker = 0.5 * marker - 0.4 * on + 0.8 * rng.normal(size=n)
    status = (time < 130) * rng.choice([1, 2], n, p=[0.7, 0.3])
    closing = rng.integers(40, 400, n) if always is None else np.inf
    people = dict(id=range(n), A=arm, age=age, time=np.minimum(time, closing), stop=stop)
    return pd.DataFrame(people).assign(status=status * (time <= closing)), pd.concat(visits)


def estimate(people, visits, **options):
    defaults = dict(ROLES, covariates="age", learners="cox", folds=2, importance=False, seed=1)
    return lyl.estimate(people, **defaults | dict(history=visits, jobs=1) | options)
