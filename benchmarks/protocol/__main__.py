"""Hold --stop and --lost to known answers.

    python benchmarks/protocol DIR [--designs A,B] [--reps 200]

Each data set's estimates are kept in DIR, so the same command resumes.
"""

import argparse
import json
import warnings
from pathlib import Path

import pandas as pd
from cohorts import STOPPING, Losing, Stopping
from joblib import Parallel, delayed

import lyl_rbridge as lyl
from lyl_rbridge.core.atomic import write_atomically
from lyl_rbridge.core.seeds import derive_seed

ROWS = 1500
_WEIGHTS = {"treatment": "marker + age", "stop": "marker"}
_OUTCOMES = {"1": "marker + age + A", "2": "marker + age + sex"}


def only_right(formulas):
    """All other models have no covariates."""
    wrong = dict.fromkeys([*_WEIGHTS, *_OUTCOMES, "censoring"], "1")
    return dict(learners="cox", folds=5, formula=wrong | formulas)


DESIGNS = {
    **{name: (design, {}) for name, design in STOPPING.items()},
    "weights-right": (Stopping(), only_right(_WEIGHTS)),
    "outcomes-right": (Stopping(), only_right(_OUTCOMES)),
    "loss": (Losing(), {}),
}
_INTERVAL = ["estimate", "se", "lower", "upper"]


def analyse(name, seed, path):
    design, choices = DESIGNS[name]
    data, options = design.draw(derive_seed(name, seed), ROWS)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", lyl.LylWarning)
        result = lyl.estimate(data, **options, **choices, importance=False, seed=seed, jobs=1)
    tables = {"arms": result.effects, "risks": result.risk_effects, "crude": result.crude_effects}
    if name == "loss":
        control, treated = design.factors
        table = result.loss_sensitivity.query(
            f"factor == {treated} & reference_factor == {control}"
        )
        tables = {"arms": table, "crude": result.effects}
    rows = [
        dict(design=name, table=table, cause=row["cause"]) | {one: row[one] for one in _INTERVAL}
        for table, frame in tables.items()
        for row in frame.query("contrast == 'difference'").dropna(subset="cause").to_dict("records")
    ]
    write_atomically(path, json.dumps(rows).encode())


def summary(rows):
    name, table, cause = rows.name
    truth, table = DESIGNS[name][0].truth(), "arms" if table == "crude" else table
    effect, sd = truth[table, cause, "1"] - truth[table, cause, "0"], rows.estimate.std()
    figures = dict(reps=len(rows), truth=effect, bias_in_sd=(rows.estimate.mean() - effect) / sd)
    covered = (rows.lower <= effect) & (effect <= rows.upper)
    return pd.Series(figures | dict(se_over_sd=rows.se.mean() / sd, coverage=covered.mean()))


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--designs", type=lambda text: text.split(","), default=list(DESIGNS))
    parser.add_argument("--reps", type=int, default=200)
    parser.add_argument("--jobs", type=int, default=-1)
    given = parser.parse_args()
    given.folder.mkdir(parents=True, exist_ok=True)
    Parallel(given.jobs)(
        delayed(analyse)(name, seed, path)
        for seed in range(1, given.reps + 1)
        for name in given.designs
        if not (path := given.folder / f"{name}.{seed}.json").exists()
    )
    rows = [row for path in given.folder.glob("*.json") for row in json.loads(path.read_text())]
    groups = pd.DataFrame(rows).groupby(["design", "table", "cause"])[_INTERVAL]
    print(groups.apply(summary).round(3).to_string())


if __name__ == "__main__":
    main()
