"""Whether this tree gives an earlier commit's results, and how long each takes.

    python benchmarks/against_release.py COMMIT DIR [--cases auto cox]

Each tree runs the cases in a process of its own, and the commit's results are kept in DIR. A case
passes if its words and files are the same, and its numbers agree to 1e-8. It fails the run
otherwise, so a corrected result shows as a difference too.
"""

import argparse
import json
import math
import os
import re
import subprocess
import sys
import tempfile
import time
import warnings
from contextlib import ExitStack
from pathlib import Path

import pandas as pd
from release_cases import ANALYSES, STUDY, USUAL, write_tables

import lyl_rbridge as lyl

ROOT = Path(__file__).parents[1]
TOLERANCE = 1e-8
CASES = [*ANALYSES, "study", "replication"]


def estimate(name):
    options = {key: value for key, value in (USUAL | ANALYSES[name]).items() if key != "rows"}
    with ExitStack() as stack:
        if "scheduler" in options:
            from distributed import Client

            cluster = Client(n_workers=2, threads_per_worker=1, dashboard_address=None)
            options["scheduler"] = stack.enter_context(cluster)
        if given := options.get("external_predictions"):
            options["external_predictions"] = lyl.NuisancePredictions(propensity=given)
        if "checkpoints" in options:
            lyl.estimate(**options)  # so that the compared run reads them
        return contents(lyl.estimate(**options))


def run_study():
    Path("study.toml").write_text(STUDY)
    study = lyl.run("study.toml", out="out", no_progress=True)
    return {name: contents(result) for name, result in study.analyses.items()}


def replicate():
    settings = ["cor", "corCF", "auto"]
    lyl.replicate("out", settings=settings, sizes=[250], reps=2, jobs=1, no_progress=True)
    return {}


def contents(result):
    document = result.to_dict()
    del document["provenance"]["versions"], document["provenance"]["lock_differences"]
    document["text"] = result.to_text(True).splitlines()
    if document["hidden"] is None:
        document["scores"] = result.scores.fillna(0).to_numpy().tolist()
    if document["benefit_model"]:
        document["predicted"] = cells(result.predict(pd.read_csv("people.csv").head(20)))
    return document


def cells(frame):
    return json.loads(frame.drop(columns="seconds", errors="ignore").to_json(double_precision=15))


def written_files():
    """Tables by their cells, pages by their lines, and all else by its name."""
    files = {}
    for path in sorted(Path("out").rglob("*")):
        if "checkpoints" in path.parts:
            continue
        files[str(path)] = None
        if path.suffix == ".csv" and path.stat().st_size > 3:
            files[str(path)] = cells(pd.read_csv(path))
        elif path.suffix in (".html", ".txt", ".md"):
            text = re.sub(r'base64,[^"]*', "", path.read_text("utf-8"))
            files[str(path)] = text.splitlines()
    return files


def run_case(name, scratch):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", lyl.LylWarning)  # they are compared in the result
        os.chdir(tempfile.mkdtemp(dir=scratch))
        write_tables(ANALYSES.get(name, {}).get("rows", 400))
        started = time.perf_counter()
        try:
            other = {"study": run_study, "replication": replicate}.get(name)
            result = other() if other else estimate(name)
        except (lyl.InputError, AttributeError) as refusal:  # an earlier commit may lack a name
            result = {"refusal": str(refusal)}
        seconds = time.perf_counter() - started
        result["files"] = written_files()
    return {"result": result, "seconds": seconds}


def results_of(tree, names):
    with tempfile.TemporaryDirectory() as scratch:
        command = [sys.executable, __file__, "--run", json.dumps(names), scratch]
        subprocess.run(command, env=os.environ | {"PYTHONPATH": str(tree)}, check=True)
        return json.loads(Path(scratch, "results.json").read_text())


def differences(old, new, path=""):
    """A later release may add fields and files, so only the old one's are compared."""
    if isinstance(old, dict) and isinstance(new, dict):
        for key in old.keys() - {"format"}:
            yield from differences(old[key], new.get(key, "(absent)"), f"{path}/{key}")
    elif isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        for position, pair in enumerate(zip(old, new, strict=True)):
            yield from differences(*pair, f"{path}/{position}")
    elif isinstance(old, float) and isinstance(new, float):
        if not math.isclose(old, new, rel_tol=TOLERANCE, abs_tol=TOLERANCE):
            yield f"{path}: {old} became {new}"
    elif _without_order(old) != _without_order(new):
        yield f"{path}: {old!s:.300} became {new!s:.300}"


def _without_order(value):
    """The order of a command's flags is of no account."""
    is_command = isinstance(value, str) and re.search(r"lyl[ .]estimate", value)
    return sorted(re.findall(r"[^\s<>,()]+", value)) if is_command else value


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
        changes = list(differences(old[name]["result"], new["result"]))
        seconds = f"{old[name]['seconds']:.1f} s then, {new['seconds']:.1f} s now"
        refused = " (refused)" if "refusal" in new["result"] else ""
        print(f"{name}{refused}: {len(changes) or 'no'} differences; {seconds}")
        print(*(f"    {change}\n" for change in changes[:5]), sep="", end="")
        differing += bool(changes)
    return differing


if __name__ == "__main__":
    if sys.argv[1:2] == ["--run"]:
        results = {name: run_case(name, sys.argv[3]) for name in json.loads(sys.argv[2])}
        Path(sys.argv[3], "results.json").write_text(json.dumps(results))
        sys.exit()
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("commit")
    parser.add_argument("folder", type=Path)
    parser.add_argument("--cases", nargs="+", choices=CASES, default=CASES)
    given = parser.parse_args()
    sys.exit(compare(given.commit, given.folder.resolve(), given.cases) > 0)
