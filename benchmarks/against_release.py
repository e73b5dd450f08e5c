"""Whether this tree gives an earlier commit's results, and how long each takes.

    python benchmarks/against_release.py COMMIT DIR [--cases auto cox]

Each tree runs every case in a process of its own, and the commit's results are kept in DIR. A case
passes if its words are the same and its numbers agree to 1e-8. It
fails the run otherwise, so a corrected result shows as a difference too.
"""

import argparse
import json
import math
import os
import subprocess
import sys
import time
import warnings
from pathlib import Path

ROOT = Path(__file__).parents[1]
TOLERANCE = 1e-8
SMALL_FORESTS = {"causes": "rfsrc(ntree=20)", "censoring": "rfsrc(ntree=20)"}
# Options of `estimate`, and the number of rows.
CASES = {
    "auto": dict(horizon=[15, 30], by="sex", benchmark="x2", separable=True),
    "auto, three arms": dict(treatment="dose", control=0, population="overlap", cause="all"),
    "auto, weights and clusters": dict(weights="w", cluster="clinic", repeats=2, folds=4),
    "auto, large": dict(rows=10_500, importance=False),
    "cox": dict(learners="cox", horizon=[15, 30], separable=True, by="sex", folds=3),
    "cox, per arm": dict(learners="cox", metalearner="T", population="treated", folds=3, grid=20),
    "cox, no cross-fitting": dict(learners="cox", folds=1, intervals="plain", weights="w"),
    "cox, three arms": dict(learners="cox", treatment="dose", control=0, importance=False),
    "rf": dict(learners="rf", folds=2, importance=False, nuisance=SMALL_FORESTS),
    "rf-oob": dict(learners="rf-oob", cluster="clinic"),
    "ranger": dict(learners="ranger", weights="w", importance=False),
    "own stacks": dict(rows=2100, folds=3, importance=False)
    | dict(nuisance={"causes": ["coxph", "glmnet"], "treatment": ["glm", "gam"]}),
    "unadjusted": dict(covariates=None, unadjusted=True, weights="w", horizon=[15, 30], by="sex"),
    "imputed": dict(covariates=["x1", "gaps"], missing="impute", imputations=2, folds=3),
    "min-count": dict(learners="cox", folds=2, min_count=10, by="sex"),
}


def run_case(name):
    import numpy as np

    import lyl_rbridge as lyl

    options = dict(time="time", status="status", treatment="A", horizon=30, seed=1, jobs=1)
    options |= dict(covariates=["x1", "x2", "x3", "sex"]) | CASES[name]
    rows = options.pop("rows", 400)
    data, rng = lyl.simulate("paper", rows, seed=1), np.random.default_rng(1)
    data = data.assign(sex=rng.choice(["f", "m"], rows), w=rng.uniform(1, 3, rows))
    data = data.assign(clinic=rng.integers(0, 60, rows), dose=data.A * rng.integers(1, 3, rows))
    data = data.assign(gaps=data.x2.mask(rng.random(rows) < 0.2))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", lyl.LylWarning)  # they are compared in the result
        started = time.process_time()
        result = lyl.estimate(data, **options)
        seconds = time.process_time() - started
    found = result.to_dict()
    del found["provenance"]["versions"], found["provenance"]["lock_differences"]
    if "min_count" not in options:
        found["scores"] = result.scores.to_numpy().tolist()
    return {"result": found, "seconds": seconds}


def results_of(tree, names):
    command = [sys.executable, __file__, "--run", json.dumps(names)]
    environment = os.environ | {"PYTHONPATH": str(tree)}
    finished = subprocess.run(command, env=environment, stdout=subprocess.PIPE, check=True)
    return json.loads(finished.stdout)


def differences(old, new, path=""):
    """A later release may add fields, so only the old one's are compared."""
    if isinstance(old, dict) and isinstance(new, dict):
        for key in old:
            yield from differences(old[key], new.get(key, "(absent)"), f"{path}/{key}")
    elif isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        for position, pair in enumerate(zip(old, new)):
            yield from differences(*pair, f"{path}/{position}")
    elif isinstance(old, float) and isinstance(new, float):
        if not math.isclose(old, new, rel_tol=TOLERANCE, abs_tol=TOLERANCE):
            yield f"{path}: {old} became {new}"
    elif old != new:
        yield f"{path}: {old!s:.200} became {new!s:.200}"


def compare(commit, folder, names):
    tree, kept = folder / commit, folder / f"{commit}.json"
    if not tree.exists():
        tree.mkdir(parents=True)
        archive = subprocess.check_output(["git", "archive", commit], cwd=ROOT)
        subprocess.run(["tar", "-x", "-C", tree], input=archive, check=True)
    old = json.loads(kept.read_text()) if kept.exists() else {}
    if lacking := [name for name in names if name not in old]:
        old |= results_of(tree, lacking)
        kept.write_text(json.dumps(old))
    differing = 0
    for name, new in results_of(ROOT, names).items():
        found = list(differences(old[name]["result"], new["result"]))
        seconds = f"{old[name]['seconds']:.1f} s of CPU then, {new['seconds']:.1f} s now"
        print(f"{name}: {len(found) or 'no'} differences; {seconds}", *found[:5], sep="\n    ")
        differing += bool(found)
    return differing


if __name__ == "__main__":
    if sys.argv[1:2] == ["--run"]:
        print(json.dumps({name: run_case(name) for name in json.loads(sys.argv[2])}))
        sys.exit()
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("commit")
    parser.add_argument("folder", type=Path)
    parser.add_argument("--cases", nargs="+", choices=CASES, default=list(CASES))
    given = parser.parse_args()
    sys.exit(compare(given.commit, given.folder, given.cases) > 0)
