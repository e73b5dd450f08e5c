"""Compare risks with riskRegression::ate's on real cohorts, under the same Cox and logistic models.

make rivals && .venv-rivals/bin/python benchmarks/against_ate.py
"""

import subprocess
import tempfile
import warnings
from pathlib import Path

import numpy as np

import lyl_rbridge as lyl
from lyl_rbridge.r.paths import rscript

COHORTS = {
    "rotterdam": ("chemo", 1826, ["age", "size", "grade", "nodes", "pgr", "er"]),
    "mgus2": ("sex", 120, ["age", "hgb", "mspike"]),
}

warnings.simplefilter("ignore", lyl.LylWarning)
for name, (treatment, horizon, covariates) in COHORTS.items():
    data = lyl.load_example(name).dropna(subset=covariates)
    data = data[["time", *covariates]].assign(
        status=data.status.cat.codes, A=data[treatment].cat.codes
    )
    # mgus2 is in whole months, and so many ties move ate's estimates. They are broken here.
    if name == "mgus2":
        data["time"] -= np.random.default_rng(0).random(len(data))
    options = dict(time="time", status="status", treatment="A", horizon=horizon, importance=False)
    # ate neither cross-fits nor bounds its weights.
    same = dict(covariates=covariates, learners="cox", folds=1, min_probability=1e-9)
    same["accept"] = "stretch_without_arm"  # in rotterdam, where both extrapolate alike
    risks = lyl.estimate(data, **options, **same).risks.dropna(subset="cause")
    risks = risks.sort_values(["cause", "arm"])[["cause", "arm", "estimate", "se"]]
    with tempfile.TemporaryDirectory() as folder:
        data.to_csv(path := Path(folder) / "cohort.csv", index=False)
        script = Path(__file__).with_suffix(".R")
        printed = subprocess.check_output(
            [rscript(), script, path, str(horizon), "+".join(covariates)]
        )
    theirs = np.array(printed.split(), dtype=float)
    table = risks.assign(ate=theirs, gap_in_se=(risks.estimate - theirs) / risks.se)
    print(f"{name}, n = {len(data):,}\n{table.round(4).to_string(index=False)}\n")
