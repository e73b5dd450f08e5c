"""The time and memory that it takes to derive a study's columns from many records.

    python benchmarks/records.py DIR [--records 10000000] [--people 500000]

The records are a CSV file in random order, with identifiers of ten digits, dates and ICD-10 codes.
"""

import argparse
import os
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd

STUDY = """\
data = "people.csv"
id = "pnr"
start = "entry"
end = "exit"
treatment = "drug"
event = { cvd = "first_cvd" }
where = "earlier_cvd == 0"
covariates = ["diabetes", "visits", "sbp"]
missing = "drop"
horizon = 1000
records.all = { data = "records.csv", time = "date", code = "icd", value = "value" }

[columns]
first_cvd = { first = "all", codes = ["I20-I25", "I6*"] }
earlier_cvd = { any = "all", codes = ["I20-I25", "I6*"] }
diabetes = { any = "all", codes = ["E10-E14"], within = 3650 }
visits = { count = "all", within = 365 }
sbp = { last = "all" }
"""


def write_tables(folder, people, records):
    rng = np.random.default_rng(1)
    pnr = np.array([f"{one:010}" for one in rng.choice(10**10, people, replace=False)], object)
    days = pd.date_range("2000-01-01", periods=8000).strftime("%Y-%m-%d").to_numpy(object)
    codes = np.array([f"{a}{b:02}.{c}" for a in "CEFIJKM" for b in range(99) for c in range(9)])
    entry = rng.integers(2000, 5000, people)
    columns = dict(entry=days[entry], exit=days[entry + rng.integers(1, 3000, people)])
    table = pd.DataFrame(dict(pnr=pnr, drug=rng.integers(0, 2, people), **columns))
    table.to_csv(folder / "people.csv", index=False)
    columns = dict(pnr=pnr, date=days, icd=codes.astype(object), value=np.arange(90, 200))
    table = pd.DataFrame({name: rng.choice(values, records) for name, values in columns.items()})
    table.to_csv(folder / "records.csv", index=False)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--records", type=int, default=10_000_000)
    parser.add_argument("--people", type=int, default=500_000)
    parser.add_argument("--write-only", action="store_true", help=argparse.SUPPRESS)
    given = parser.parse_args()
    given.folder.mkdir(parents=True, exist_ok=True)
    if given.write_only:
        write_tables(given.folder, given.people, given.records)
        sys.exit()
    if not (given.folder / "records.csv").exists():
        # A child's peak memory starts at its parent's, so this process must stay small.
        subprocess.run([sys.executable, *sys.argv, "--write-only"], check=True)
    (given.folder / "study.toml").write_text(STUDY)
    command = [sys.executable, "-m", "lyl_rbridge", "run", given.folder / "study.toml", "--check"]
    started = time.perf_counter()
    _, status, usage = os.wait4(subprocess.Popen(command).pid, 0)
    print(f"{time.perf_counter() - started:.0f} s, and {usage.ru_maxrss * 1024 / 1e9:.2f} GB")
    sys.exit(status > 0)
