"""Bias and coverage when a confounder is missing, depending on the outcome.

    python benchmarks/imputation.py DIR [--shapes paper,two_units] [--sets 200] [--imputations 5]

`paper` is the paper's model, with the default learners and importance. x1, which confounds and
modifies the effect, is missing for half of those with an event of cause 1 within the horizon, and
for an eighth of the rest. The other shapes are in imputation_shapes.py. They are fitted with Cox
models, which are right for them, so that any bias is the imputation's. A rerun resumes.
"""

import argparse
from pathlib import Path

import imputation_shapes as shapes
import numpy as np
import pandas as pd

import lyl_rbridge as lyl
from lyl_rbridge.analysis.pipeline import analyse
from lyl_rbridge.crossfit.workers.checkpoints import Checkpoints, fingerprint
from lyl_rbridge.crossfit.workers.runner import open_runner
from lyl_rbridge.crossfit.workers.tasks import Output, Task

PAPER_ROWS, SHAPE_ROWS, PAPER_HORIZON = 500, 1000, 30
PAPER_TRUTH = {"effect": -9.615702, "x1": 4.949075, "x2": 3.136942, "x3": 0.736305, "x4": 0}
COLUMNS = dict(time="time", status="status", treatment="A", jobs=1, no_progress=True)


def from_the_paper(seed):
    data = lyl.simulate("paper", PAPER_ROWS, seed=seed)
    failed = (data.status == 1) & (data.time <= PAPER_HORIZON)
    gaps = np.random.default_rng([seed, 1]).random(PAPER_ROWS) < np.where(failed, 1 / 2, 1 / 8)
    options = dict(covariates=["x1", "x2", "x3", "x4"], horizon=PAPER_HORIZON)
    return data.assign(x1=data.x1.mask(gaps)), options


def in_a_shape(name, seed):
    shape, _, data = shapes.draw(shapes.SHAPES[name], SHAPE_ROWS, seed)
    options = dict(covariates=[*shape.covariates, "z"], horizon=shapes.HORIZON)
    if shape.terms:
        terms = f"{shape.terms} + z"
        options["formula"] = dict(causes=f"{terms} + A", censoring=terms, treatment=terms)
    return data, dict(options, learners="cox", importance=False)


def one_data_set(shape, seed, imputations):
    data, options = from_the_paper(seed) if shape == "paper" else in_a_shape(shape, seed)
    methods = {
        "complete rows": dict(missing="drop", importance=False),
        "imputed": dict(missing="impute", imputations=imputations),
    }
    rows = []
    for method, own in methods.items():
        result = analyse(data, dict(COLUMNS, seed=seed) | options | own)
        warned = any(one["kind"] == "imputation_lost_relation" for one in result.warning_details)
        document = result.to_dict()
        found = [{**document["effects"][0], "covariate": "effect"}, *document["importance"]]
        rows += [{**row, "shape": shape, "method": method, "warned": warned} for row in found]
    return Output(facts={"rows": rows})


def summarise(rows):
    effects = {name: shapes.true_effect(make) for name, make in shapes.SHAPES.items()}
    truth = rows["shape"].map(effects).fillna(rows.covariate.map(PAPER_TRUTH))
    rows = rows.assign(error=rows.estimate - truth, covers=truth.between(rows.lower, rows.upper))
    groups = rows.groupby(["shape", "method", "covariate"])
    table = groups.agg(
        sets=("error", "size"),
        bias=("error", "mean"),
        sd=("error", "std"),
        se=("se", "mean"),
        coverage=("covers", "mean"),
        warned=("warned", "mean"),
        missing_information=("missing_information", "mean"),
    )
    return table.assign(bias_in_sd=table.bias / table.sd, se_in_sd=table.se / table.sd)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--sets", type=int, default=200)
    parser.add_argument("--first-seed", type=int, default=1)
    parser.add_argument("--shapes", default=",".join([*shapes.SHAPES, "paper"]))
    parser.add_argument("--imputations", type=int, default=5)
    given = parser.parse_args()
    tasks = [
        Task(f"{shape} {seed}", one_data_set, (shape, seed, given.imputations))
        for shape in given.shapes.split(",")
        for seed in range(given.first_seed, given.first_seed + given.sets)
    ]
    checkpoints = Checkpoints(given.folder, fingerprint(given.imputations, lyl.__version__))
    with open_runner(None, None, checkpoints, progress=True) as runner:
        outputs = runner.run(tasks, "data sets")
    found = pd.DataFrame([row for output in outputs for row in output.facts["rows"]])
    print(summarise(found).round(3).to_string())
