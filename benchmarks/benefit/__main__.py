"""Hold --benefit and --along to known answers, beside grf's causal survival forest.

    python benchmarks/benefit DIR [--designs A,B] [--reps 300] [--grf .venv-rivals/bin/Rscript]

Each data set's figures are kept in DIR, so the same command resumes. `make rivals` installs grf.
The published figures use the seeds from 1. The priors were chosen on those from 1001.
"""

import argparse
import json
from pathlib import Path

import pandas as pd
from cohorts import DESIGNS
from figures import of_grf, ours
from joblib import Parallel, delayed

from lyl_rbridge.core.atomic import write_atomically


def keep(path, measure, *arguments):
    write_atomically(path, json.dumps(measure(*arguments)).encode())


def report(folder):
    rows = [json.loads(path.read_text()) for path in folder.glob("*.json")]
    found = pd.DataFrame(rows).groupby(["design", "seed"]).first()
    shares = found.drop(columns=found.filter(like="squared").columns).groupby("design")
    print(shares.mean().assign(reps=shares.size()).T.round(3).to_string())
    if "grf_squared" in found:
        paired = found.dropna(subset=["grf_squared", "squared"]).groupby("design")
        errors = paired[["squared", "cate_squared", "grf_squared"]].mean() ** 0.5
        errors = errors.set_axis(["rmse", "cate_rmse", "grf_rmse"], axis=1)
        errors["ratio"] = errors.rmse / errors.grf_rmse
        errors["ratio_mcse"] = paired[["squared", "grf_squared"]].apply(ratio_error)
        power = paired[["rejects", "grf_rejects"]].mean()
        print(errors.join(power).assign(reps=paired.size()).round(3).to_string())


def ratio_error(pairs):
    relative = pairs / pairs.mean()
    ratio = (pairs.squared.mean() / pairs.grf_squared.mean()) ** 0.5
    return ratio / 2 * (relative.squared - relative.grf_squared).sem()


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--designs", type=lambda text: text.split(","), default=list(DESIGNS))
    parser.add_argument("--reps", type=int, default=300)
    parser.add_argument("--grf", type=Path, help="run grf, with this Rscript, in place of ours")
    parser.add_argument("--jobs", type=int, default=-1)
    given = parser.parse_args()
    given.folder.mkdir(parents=True, exist_ok=True)
    side, measure = ("grf", [of_grf, given.grf]) if given.grf else ("ours", [ours])
    Parallel(given.jobs)(
        delayed(keep)(path, *measure, name, seed)
        for seed in range(1, given.reps + 1)
        for name in given.designs
        if not (path := given.folder / f"{name}.{seed}.{side}.json").exists()
    )
    report(given.folder)


if __name__ == "__main__":
    main()
