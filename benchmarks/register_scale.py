"""Building a new-user cohort from a register of a million people: time and peak memory.

    python benchmarks/register_scale.py FOLDER [--millions 30] [--others 1]

It writes six CSV files of dispensings into FOLDER, unless they are there. A tenth of the people
enter. Another tenth start an antidepressant of no arm. `--others 10` gives those who do not enter
ten times their records.
"""

import argparse
import os
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pyarrow
from pyarrow import compute, csv, dataset

PEOPLE, FILES, ROWS_AT_ONCE = 1_000_000, 6, 2_500_000
DRUGS = ["N06AB06", "N06AB10", "N06AB04", *(f"C{k // 90:02}AA{k % 90:02}" for k in range(900))]
STUDY = """
data = "people.csv"
id = "pnr"
end = [2011-12-31]
control = "sertraline"
event = { death = "died" }
where = ["died > index_date", "age >= 18"]
covariates = ["age", "heart"]
horizon = 365
[entry]
first = "rx"
codes = ["N06A*"]
arms = { sertraline = ["N06AB06"], escitalopram = ["N06AB10"] }
[records.rx]
data = "rx_*.csv"
time = "dispensed"
code = "atc"
supply = "days"
[columns]
age = { years_since = "born" }
heart = { any = "rx", codes = ["C01*"], window = [-365, -1] }
"""


def write_register(folder: Path, rows: int, others: int) -> None:
    rng = np.random.default_rng(1)

    def dates(first: str, days: int, size: int) -> np.ndarray:
        return np.datetime64(first) + rng.integers(0, days, size).astype("timedelta64[D]")

    died = np.where(
        rng.random(PEOPLE) < 0.2, dates("2006", 2190, PEOPLE), np.datetime64("NaT", "D")
    )
    people = dict(pnr=10**7 + np.arange(PEOPLE), born=dates("1930", 20_000, PEOPLE), died=died)
    csv.write_csv(pyarrow.table(people), folder / "people.csv")
    rows, entering = rows * (1 + 9 * others) // 10, 1 / (1 + 9 * others)
    for year in range(2006, 2006 + FILES):
        with (folder / f"rx_{year}.csv").open("wb") as file:
            for done in range(0, rows // FILES, ROWS_AT_ONCE):
                size = min(ROWS_AT_ONCE, rows // FILES - done)
                kind = np.where(rng.random(size) < entering, 0, rng.integers(1, 10, size))
                person = 10 * rng.integers(0, PEOPLE // 10, size) + kind
                drug = np.where(kind == 0, person // 10 % 2, 2)
                is_antidepressant = (kind < 2) & (rng.random(size) < 0.4)
                drug = np.where(is_antidepressant, drug, rng.integers(3, len(DRUGS), size))
                table = dict(pnr=10**7 + person, dispensed=dates(str(year), 365, size))
                table |= dict(atc=pyarrow.array(DRUGS).take(drug), days=rng.choice([28, 98], size))
                options = csv.WriteOptions(include_header=not done, quoting_style="none")
                csv.write_csv(pyarrow.table(table), file, options)
    (folder / "study.toml").write_text(STUDY)


def two_bare_passes(folder: Path) -> float:
    began, files = time.perf_counter(), dataset.dataset(sorted(folder.glob("rx_*")), format="csv")
    entering = files.to_table(filter=compute.field("atc").isin(DRUGS[:2]))["pnr"].unique()
    files.to_table(filter=compute.field("pnr").isin(entering))
    return time.perf_counter() - began


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--millions", type=float, default=30)
    parser.add_argument("--others", type=int, default=1)
    parser.add_argument("--only-write", action="store_true")
    given = parser.parse_args()
    if not (study := given.folder / "study.toml").exists():
        given.folder.mkdir(parents=True, exist_ok=True)
        write_register(given.folder, int(given.millions * 1e6), given.others)
    if given.only_write:
        return
    began = time.perf_counter()
    command = subprocess.Popen([sys.executable, "-m", "lyl_rbridge", "run", study, "--check"])
    _, status, usage = os.wait4(command.pid, 0)
    seconds, bare = time.perf_counter() - began, two_bare_passes(given.folder)
    print(f"Exit status {status}, {seconds:.1f} s, {usage.ru_maxrss / 2**20:.2f} GB at the peak.")
    print(f"Two bare passes take {bare:.1f} s, so the ratio is {seconds / bare:.2f}.")


if __name__ == "__main__":
    main()
