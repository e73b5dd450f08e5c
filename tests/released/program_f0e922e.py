"""A user's program, written against release f0e922e. It must keep running, unchanged."""
import json
import pickle
import shutil
import subprocess
import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np

import lyl_rbridge as lyl
from lyl_rbridge import learners

warnings.simplefilter("ignore")
STORED = Path(__file__).with_name("f0e922e")
OPTIONS = dict(
    time="time",
    status="status",
    treatment="A",
    covariates=["x1", "x2", "g"],
    horizon=[15, 30],
    learners="cox",
    folds=2,
    seed=1,
    by="g",
    cause="all",
    jobs=1,
    time_unit="days",
    no_progress=True,
)
TABLES = (
    "arms effects event_free event_free_effects importance heterogeneity subgroups learners".split()
)


def within(old, new, where="result"):
    """Every stored field is still there, with the same value."""
    if isinstance(old, dict):
        for name in old:
            within(old[name], new[name], f"{where}.{name}")
    elif isinstance(old, list):
        assert len(old) == len(new), where
        for pair in zip(old, new):
            within(*pair, where)
    else:
        assert old == new, where


stored = json.loads((STORED / "result.json").read_text())
saved = lyl.load(STORED / "result.json")
within(
    {name: stored[name] for name in [*TABLES, "warnings", "diagnostics", "provenance"]},
    saved.to_dict(),
)
assert saved.cate[30, "1"].notna().all() and "days" in str(saved)
for plot in "time_lost effect importance subgroups overlap balance".split():
    getattr(saved.plot, plot)()

with tempfile.TemporaryDirectory() as folder:
    saved.write(Path(folder) / "rewritten")
    fresh = lyl.estimate(STORED / "cohort.csv", **OPTIONS, out=Path(folder) / "new")
    for name in TABLES:
        old, new = getattr(saved, name), getattr(fresh, name)
        assert len(old) == len(new) and set(old) <= set(new), name
    assert (abs(fresh.effects.estimate - saved.effects.estimate) < 0.25 * saved.effects.se).all()
    assert np.isclose(
        fresh.scores[30, "1"].mean(),
        fresh.effects.query(
            "cause == '1' and horizon == 30 and contrast == 'difference'"
        ).estimate.item(),
    )
    assert set(stored["diagnostics"]) <= set(fresh.diagnostics) and set(
        stored["provenance"]
    ) <= set(fresh.provenance)
    assert set(json.loads((STORED / "out_files.json").read_text())) <= {
        path.name for path in (Path(folder) / "new").iterdir()
    }

    shutil.copytree(STORED / "study", Path(folder) / "study")
    lyl.replicate(
        Path(folder) / "study",
        settings=["cor"],
        sizes=[250],
        reps=3,
        no_importance=True,
        jobs=1,
        no_progress=True,
    )
    assert (Path(folder) / "study" / "replicates.csv").stat().st_size > 0

X = lyl.simulate("paper", 5, seed=2)[["x1", "x2"]]
for learner, expected in pickle.loads((STORED / "learners.pickle").read_bytes()):
    assert np.allclose(
        learner.predict_cumulative_hazard(X, times=[10, 20], cause=1), expected
    ), learner

surface = json.loads((STORED / "names.json").read_text())
assert set(surface["package"]) <= set(dir(lyl))
for name, options in surface["learners"].items():
    assert hasattr(learners, name) and (
        not options or set(options) <= set(getattr(learners, name)().get_params())
    ), name
for command, flags in surface["flags"].items():
    shown = subprocess.run(
        [sys.executable, "-m", "lyl_rbridge", command, "--help"], capture_output=True, text=True
    ).stdout
    assert not [flag for flag in flags if flag not in shown], command
print("The program for f0e922e runs, and its files open.")
