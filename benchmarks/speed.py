"""Time lyl and its rivals in turn, on two cores. Run it on an idle machine.

    python benchmarks/speed.py [CASE ...]

The rivals are the R packages grf, mets and riskRegression.
"""

import json
import os
import re
import statistics
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

import psutil

RIVAL_SECONDS = 40
RIVAL_BYTES = 12e9


@dataclass(frozen=True)
class Case:
    learners: str
    n: int
    rivals: tuple[str, ...] = ()
    importance: bool = True
    model: str = "paper"
    runs: int = 1


CASES = {
    "oob-1000": Case("rf-oob", 1_000, ("grf",), runs=5),
    "auto-1000": Case("auto", 1_000, runs=5),
    "ranger-1000": Case("ranger", 1_000),
    "oob-4000": Case("rf-oob", 4_000, ("grf",)),
    "oob-20000": Case("rf-oob", 20_000, ("grf",)),
    "rf-1000": Case("rf", 1_000, ("rf_loop",)),
    "cox-1000": Case("cox", 1_000, ("cox_loop",)),
    "cox-10000": Case("cox", 10_000, ("mets", "riskRegression"), importance=False),
    "cox-100000": Case("cox", 100_000, ("mets", "riskRegression"), importance=False),
    "cox-1000000": Case("cox", 1_000_000, importance=False),
    "register": Case("rf-oob", 21_924, model="register"),
    "register-auto": Case("auto", 21_924, model="register"),
}


def time_ours(case: Case) -> None:
    """In a process of its own. Start-up is the import and a first small analysis."""
    started = time.perf_counter()
    import lyl_rbridge as lyl

    def analyse(data, seed, **options):
        before = time.perf_counter()
        lyl.estimate(
            data,
            time="time",
            status="status",
            treatment="A",
            covariates=list(data.columns[3:]),
            horizon=730.5 if case.model == "register" else 30,
            learners=case.learners,
            importance=case.importance,
            seed=seed,
            jobs=2,
            **options,
        )
        return time.perf_counter() - before

    folds = {} if case.learners in ("rf-oob", "ranger") else {"folds": 2}
    analyse(lyl.simulate(case.model, 200, seed=0).iloc[:, :5], 0, **folds)
    start_up, data = time.perf_counter() - started, lyl.simulate(case.model, case.n, seed=1)
    seconds = statistics.median(analyse(data, seed) for seed in range(case.runs))
    print(json.dumps({"seconds": seconds, "start_up": start_up}))


def watch(command: list, most_seconds: float = float("inf"), **options) -> tuple[str, float, str]:
    """The output, the largest process's peak memory in GB, and why it was stopped, if it was."""
    with tempfile.TemporaryFile("w+") as output:
        process = psutil.Popen(list(map(str, command)), stdout=output, stderr=output, **options)
        started, peak, stopped = time.monotonic(), 0, ""
        while process.poll() is None:
            peak = max(peak, *map(peak_bytes, [process, *process.children(recursive=True)]))
            if peak > RIVAL_BYTES or time.monotonic() - started > most_seconds:
                stopped = f"stopped after {time.monotonic() - started:.0f} s at {peak / 1e9:.1f} GB"
                process.kill()
                process.wait()
            time.sleep(0.25)
        output.seek(0)
        return output.read(), peak / 1e9, stopped


def peak_bytes(process: psutil.Process) -> int:
    try:
        return 1024 * int(
            re.findall(r"VmHWM:\s*(\d+)", Path(f"/proc/{process.pid}/status").read_text())[0]
        )
    except (OSError, IndexError):
        return 0


def time_rival(rival: str, case: Case) -> float | str:
    import lyl_rbridge as lyl
    from lyl_rbridge.r.paths import private_library

    libraries = os.pathsep.join(filter(None, [str(private_library()), os.environ.get("R_LIBS")]))
    with tempfile.NamedTemporaryFile(suffix=".csv") as file:
        lyl.simulate(case.model, case.n, seed=1).to_csv(file.name, index=False)
        command = ["Rscript", Path(__file__).with_name("rivals.R"), rival, file.name, case.runs]
        limit = RIVAL_SECONDS if rival in ("mets", "riskRegression") else float("inf")
        output, _, stopped = watch(command, limit, env={**os.environ, "R_LIBS": libraries})
    runs = re.findall(r"^seconds (\S+)", output, re.MULTILINE)
    failure = stopped or "failed: " + " ".join(output.split())[-200:]
    return statistics.median(map(float, runs)) if runs else failure


def main(names: list[str]) -> None:
    for name in names or CASES:
        output, peak, _ = watch([sys.executable, "-W", "ignore", __file__, "--ours", name])
        if '{"seconds"' not in output:
            sys.exit(output)
        ours = json.loads(output.splitlines()[-1])
        print(f"{name}: {ours['seconds']:.2f} s, start-up {ours['start_up']:.1f} s, {peak:.2f} GB")
        for rival in CASES[name].rivals:
            theirs = time_rival(rival, CASES[name])
            if isinstance(theirs, float):
                theirs = f"{theirs:.2f} s, ours is {ours['seconds'] / theirs:.2f} times that"
            print(f"  {rival}: {theirs}", flush=True)


if __name__ == "__main__":
    if sys.argv[1:2] == ["--ours"]:
        time_ours(CASES[sys.argv[2]])
    else:
        main(sys.argv[1:])
