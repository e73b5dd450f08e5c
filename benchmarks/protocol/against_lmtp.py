"""Whole commands with --stop: their risk beside lmtp's, and their time. Use an idle machine.

make rivals && .venv-rivals/bin/python benchmarks/protocol/against_lmtp.py [lmtp] [growth]
"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from cohorts import MONTH, Stopping

import lyl_rbridge as lyl
from lyl_rbridge.r.paths import rscript

sys.path.append(str(Path(__file__).parents[1]))
from speed import LYL, measure


def draw(n, months):
    """lmtp censors only between periods."""
    people, options = Stopping(months=months).draw(1, n)
    people["time"] = people.time.where(people.status > 0, np.ceil(people.time / MONTH) * MONTH)
    return people, options


def our_command(people, options, folder):
    people.to_csv(folder / "people.csv", index=False)
    options["history"].to_csv(folder / "visits.csv", index=False)
    flags = "--time time --status status --treatment A --covariates age,sex,crp --id id --stop stop"
    flags += f" --varying marker --history-time day --horizon {options['horizon']} --seed 1"
    return [
        *LYL,
        "estimate",
        folder / "people.csv",
        "--history",
        folder / "visits.csv",
        *flags.split(),
    ]


def wide(people, visits, months, arm):
    markers = visits.pivot(index="id", columns="day", values="marker").ffill(axis=1)
    columns = {}
    for k in range(1, months + 1):
        start, end = MONTH * (k - 1), MONTH * k
        is_seen = (people.status > 0) | (people.time > start)
        columns[f"marker_{k}"] = markers[start]
        columns[f"on_{k}"] = 1 * ((people.A == arm) & ~(people.stop <= start))
        columns[f"seen_{k}"] = 1 * is_seen
        for name, status in [("competing", 2), ("failed", 1)]:
            columns[f"{name}_{k}"] = (1 * (people.status == status) * (people.time <= end)).where(
                is_seen
            )
    return people[["age", "sex", "crp"]].assign(**columns)


def beside_lmtp(folder, n=5000, months=12):
    people, options = draw(n, months)
    seconds, gigabytes = measure(our_command(people, options, folder))
    print(f"lyl, the whole default analysis: {seconds:.1f} s, {gigabytes:.2f} GB")
    ours = lyl.estimate(people, **options, learners="cox", importance=False, seed=1).risks
    for arm in (1, 0):
        wide(people, options["history"], months, arm).to_csv(folder / "wide.csv", index=False)
        command = [rscript(), Path(__file__).with_name("lmtp.R"), folder / "wide.csv", months]
        started = time.perf_counter()
        printed = subprocess.run(list(map(str, command)), check=True, stdout=subprocess.PIPE).stdout
        seconds, (risk, se) = time.perf_counter() - started, map(float, printed.split())
        own = ours.query(f"cause == '1' and arm == '{arm}'").iloc[0]
        print(
            f"Arm {arm}: lmtp {risk:.4f} ({se:.4f}) in {seconds:.0f} s, ours {own.estimate:.4f} "
            f"({own.se:.4f}), {(own.estimate - risk) / own.se:+.2f} SE apart",
            flush=True,
        )


def growth(folder):
    for n, months in [(10_000, 12), (20_000, 24)]:
        people, options = draw(n, months)
        seconds, memory = measure(our_command(people, options, folder))
        followed = np.fmin(people.stop, people.time.clip(upper=options["horizon"])).sum() / MONTH
        print(
            f"{n} x {months}, {followed:,.0f} months: {seconds:.0f} s, {memory:.2f} GB", flush=True
        )


if __name__ == "__main__":
    for name in sys.argv[1:] or ["lmtp", "growth"]:
        with tempfile.TemporaryDirectory() as folder:
            {"lmtp": beside_lmtp, "growth": growth}[name](Path(folder))
