"""Bias and coverage when 30% of a confounder is missing, depending on the outcome.

    python benchmarks/imputation.py DIR [--sets 300] [--learners auto] [--imputations 5]

The data are the paper's. x1, which confounds and modifies the effect, is missing for half of those
with an event of cause 1 within the horizon, and for an eighth of the rest. A rerun resumes.
"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd

import lyl_rbridge as lyl
from lyl_rbridge.analysis import analyse
from lyl_rbridge.workers.checkpoints import Checkpoints, fingerprint
from lyl_rbridge.workers.runner import open_runner
from lyl_rbridge.workers.tasks import Output, Task

N, HORIZON, COVARIATES = 500, 30, ["x1", "x2", "x3", "x4"]
TRUTH = {"effect": -9.615702, "x1": 4.949075, "x2": 3.136942, "x3": 0.736305, "x4": 0}


def one_data_set(seed, learners, imputations):
    data = lyl.simulate("paper", N, seed=seed)
    failed = (data.status == 1) & (data.time <= HORIZON)
    gaps = np.random.default_rng([seed, 1]).random(N) < np.where(failed, 1 / 2, 1 / 8)
    options = dict(time="time", status="status", treatment="A", covariates=COVARIATES)
    options.update(horizon=HORIZON, learners=learners, seed=seed, jobs=1, no_progress=True)
    methods = {
        "complete rows": dict(missing="drop", importance=False),
        "imputed": dict(missing="impute", imputations=imputations),
    }
    rows = []
    for method, own in methods.items():
        result = analyse(data.assign(x1=data.x1.mask(gaps)), options | own).to_dict()
        found = [{**result["effects"][0], "covariate": "effect"}, *result["importance"]]
        rows += [{**row, "method": method, "missing": gaps.mean()} for row in found]
    return Output(facts={"rows": rows})


def summarise(rows):
    truth = rows.covariate.map(TRUTH)
    rows = rows.assign(error=rows.estimate - truth, covers=truth.between(rows.lower, rows.upper))
    groups = rows.groupby(["method", "covariate"])
    table = groups.agg(
        sets=("error", "size"),
        bias=("error", "mean"),
        sd=("error", "std"),
        se=("se", "mean"),
        coverage=("covers", "mean"),
        missing=("missing", "mean"),
        missing_information=("missing_information", "mean"),
    )
    return table.assign(bias_in_sd=table.bias / table.sd, bias_in_se=table.bias / table.se)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--sets", type=int, default=300)
    parser.add_argument("--first-seed", type=int, default=1)
    parser.add_argument("--learners", default="auto")
    parser.add_argument("--imputations", type=int, default=5)
    given = parser.parse_args()
    design = (given.learners, given.imputations)
    seeds = range(given.first_seed, given.first_seed + given.sets)
    tasks = [Task(f"seed {seed}", one_data_set, (seed, *design)) for seed in seeds]
    checkpoints = Checkpoints(given.folder, fingerprint(design, lyl.__version__))
    with open_runner(None, None, checkpoints, progress=True) as runner:
        outputs = runner.run(tasks, "data sets")
    found = pd.DataFrame([row for output in outputs for row in output.facts["rows"]])
    print(summarise(found).round(3).to_string())
