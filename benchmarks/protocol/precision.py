"""Hold each arm's per-protocol estimate to the truth in a large cohort, and to other intervals.

python benchmarks/protocol/precision.py [--rows 60000] [--designs A,B] [--seeds 1] [--intervals]
"""

import argparse
import warnings

from cohorts import STOPPING

import lyl_rbridge as lyl
from lyl_rbridge.core.seeds import derive_seed


def arms(data, options, **more):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", lyl.LylWarning)
        result = lyl.estimate(data, **options, **more, importance=False, jobs=1, no_progress=True)
    table = result.arms.dropna(subset="cause").set_index(["cause", "arm"])
    return table, result.stops.interval[0]


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--rows", type=int, default=60_000)
    parser.add_argument("--designs", type=lambda text: text.split(","), default=list(STOPPING))
    parser.add_argument("--seeds", type=int, default=1)
    parser.add_argument("--intervals", action="store_true", help="also halve and double it")
    given = parser.parse_args()
    for name in given.designs:
        for seed in range(1, given.seeds + 1):
            data, options = STOPPING[name].draw(derive_seed(name, seed), given.rows)
            usual, interval = arms(data, options)
            others = {"the truth": [STOPPING[name].truth()[("arms", *key)] for key in usual.index]}
            for times in (0.5, 2) if given.intervals else ():
                other = arms(data, options, interval=times * interval)[0]
                others[f"{times} x the interval"] = other.estimate
            gaps = (
                f"{((usual.estimate - values) / usual.se).abs().max():.2f} SE from {what}"
                for what, values in others.items()
            )
            print(f"{name}, seed {seed}: at most {', '.join(gaps)}", flush=True)


if __name__ == "__main__":
    main()
