"""Hold the default analysis to known answers, on cohorts shaped like real ones.

    python benchmarks/validity DIR [--designs A,B] [--reps 200] [--first-seed 1]

Each data set's result is kept in DIR, so the same command resumes. The published figures use the
seeds from 1. When tuning the method, use others.
"""

import argparse
import json
import sys
import warnings
from pathlib import Path

from joblib import Parallel, delayed

import lyl_rbridge as lyl
from lyl_rbridge.core.atomic import write_atomically
from lyl_rbridge.core.notes import DOUBTS
from lyl_rbridge.core.seeds import derive_seed

sys.path.append(str(Path(__file__).parents[1]))
from validity.designs import DESIGNS, USUAL_DESIGNS
from validity.runs import require_same_code
from validity.summary import report


def analyse(name, seed, path):
    data, options = DESIGNS[name].draw(derive_seed(name, seed))
    # Leaving out the rare draw that raises a doubt would flatter the method.
    columns = dict(time="time", status="status", treatment="A", accept=list(DOUBTS))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", lyl.LylWarning)
        try:
            document = lyl.estimate(data, **columns, **options, seed=seed, jobs=1).to_dict()
        except lyl.LylError as error:
            document = {"error": str(error)}
    write_atomically(path, json.dumps(document).encode())


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--designs", type=lambda text: text.split(","), default=USUAL_DESIGNS)
    parser.add_argument("--reps", type=int, default=200)
    parser.add_argument("--first-seed", type=int, default=1)
    parser.add_argument("--jobs", type=int, default=-1)
    arguments = parser.parse_args()
    if unknown := set(arguments.designs) - set(DESIGNS):
        parser.error(f"there is no design {unknown.pop()}. Choose from {', '.join(DESIGNS)}")
    paths = {
        (name, seed): arguments.folder / f"{name}.{seed}.json"
        for seed in range(arguments.first_seed, arguments.first_seed + arguments.reps)
        for name in arguments.designs
    }
    if pending := [key for key, path in paths.items() if not path.exists()]:
        require_same_code(arguments.folder)
        Parallel(arguments.jobs)(delayed(analyse)(*key, paths[key]) for key in pending)
    documents = {name: [] for name in arguments.designs}
    for (name, _), path in paths.items():
        documents[name].append(json.loads(path.read_text()))
    print(report(documents))


if __name__ == "__main__":
    main()
