"""The CPU time of analysing a large CSV file, beside read_csv and analysing its frame.

python benchmarks/reading.py [ROWS]
"""

import statistics
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

import lyl_rbridge as lyl

OPTIONS = dict(status="status", treatment="A", horizon=20, unadjusted=True)
DATES = dict(start="entry", end="exit")


def cohorts(rows):
    """Each with the options of its analysis, and those of read_csv."""
    data = lyl.simulate("paper", rows, seed=1)
    data["status"] = np.array(["alive", "cancer", "cvd"])[data.status]
    yield "all digits", data, dict(time="time"), {}
    data = data.round(2)
    yield "two decimals", data, dict(time="time"), {}
    entry = pd.Timestamp("2005-01-01") + pd.to_timedelta(data.index * 3e8 // rows, "s")
    data = data.assign(
        entry=entry, exit=entry + pd.to_timedelta(data.time.to_numpy() * 86_400 // 1, "s")
    )
    yield "timestamps, left as text", data, DATES, {}
    yield "timestamps, parsed by pandas", data, DATES, dict(parse_dates=["entry", "exit"])


def cpu_seconds(work):
    def once():
        started = time.process_time()
        work()
        return time.process_time() - started

    return statistics.median(once() for _ in range(3))


def both_ways(path, roles, reading):
    ours = cpu_seconds(lambda: lyl.estimate(path, **OPTIONS, **roles))
    return ours, cpu_seconds(lambda: lyl.estimate(pd.read_csv(path, **reading), **OPTIONS, **roles))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "cohort.csv")
        for name, data, roles, reading in cohorts(int(sys.argv[1]) if sys.argv[1:] else 1_000_000):
            data.to_csv(path, index=False)
            ours, theirs = both_ways(path, roles, reading)
            print(f"{name}: {ours:.2f} s against {theirs:.2f} s, {ours / theirs:.2f}", flush=True)
