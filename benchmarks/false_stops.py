"""How often each doubt stops a clean data set. None may stop more than 1 in 200 of a design.

    python benchmarks/false_stops.py [--reps 400] [--first-seed 1] [--designs A,B]

Each validity design is checked as it is drawn, and again as a register would deliver it: with
dates of entry and exit, whole-number sampling weights, and 5% of a covariate missing. Nothing is
fitted. The published figure uses the seeds from 1. When tuning a check, use others.
"""

import argparse
from collections import Counter

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from validity.designs import DESIGNS

import lyl_rbridge as lyl
from lyl_rbridge.analysis.checking import check_analysis
from lyl_rbridge.core.seeds import derive_seed

DAYS_TO_THE_HORIZON = 1826


def as_delivered(data, options, rng):
    """The times are rounded up to days, of which the last horizon has 1,826."""
    days = np.ceil(data.time * DAYS_TO_THE_HORIZON / max(options["horizon"]))
    entry = pd.Timestamp("1985-01-01") + pd.to_timedelta(rng.integers(0, 3650, len(data)), "D")
    exit = entry + pd.to_timedelta(np.minimum(days, 2 * DAYS_TO_THE_HORIZON).to_numpy(), "D")
    data = data.assign(entry=entry, exit=exit, weight=rng.integers(1, 6, len(data)))
    is_followed = days <= 2 * DAYS_TO_THE_HORIZON
    censored = 0 if data.status.dtype.kind in "iu" else "censored"
    first = options["covariates"][0]
    data["status"] = data.status.where(is_followed, censored)
    data[first] = data[first].mask(rng.random(len(data)) < 0.05)
    changes = dict(time=None, start="entry", end="exit", weights="weight", missing="drop")
    return data, options | changes | dict(horizon=[DAYS_TO_THE_HORIZON])


def doubts(name, seed):
    """The kinds for each form. A refusal, as of a horizon past follow-up, is no doubt."""
    data, options = DESIGNS[name].draw(derive_seed(name, seed))
    options = dict(time="time", status="status", treatment="A", learners="cox") | options
    found = []
    for table, own in [(data, options), as_delivered(data, options, np.random.default_rng(seed))]:
        try:
            found.append({one.kind for one in check_analysis(table, own).doubts})
        except lyl.InputError:
            found.append({"(refused)"})
    return found


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--designs", type=lambda text: text.split(","), default=list(DESIGNS))
    parser.add_argument("--reps", type=int, default=400)
    parser.add_argument("--first-seed", type=int, default=1)
    parser.add_argument("--jobs", type=int, default=-1)
    arguments = parser.parse_args()
    seeds = range(arguments.first_seed, arguments.first_seed + arguments.reps)
    print(f"Data sets stopped, of {arguments.reps}: as drawn | as delivered")
    with Parallel(arguments.jobs) as parallel:
        for name in arguments.designs:
            found = parallel(delayed(doubts)(name, seed) for seed in seeds)
            counts = [
                Counter(kind for one in form for kind in one) for form in zip(*found, strict=True)
            ]
            print(f"{name:16}", " | ".join(str(dict(one) or 0) for one in counts), flush=True)


if __name__ == "__main__":
    main()
