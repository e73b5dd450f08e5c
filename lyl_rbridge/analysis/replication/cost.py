"""How long replicates will take: their relative costs, at a speed that is measured on the spot."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...crossfit.workers.runner import Runner
from ...crossfit.workers.tasks import Output, Task
from .replicates import Cell, run_replicate

# Seconds on the reference machine at n = 250 and n = 1,000, without and with importance.
_SECONDS = {
    "cor": ((0.09, 0.16), (0.25, 0.38)),
    "corCF": ((0.3, 0.55), (1.6, 2.2)),
    "cox": ((0.3, 0.5), (1.6, 2.1)),
    "RF": ((1.8, 9.2), (3.1, 17.0)),
    "RFCF": ((12.5, 70.0), (27.0, 130.0)),
    "rf": ((12.5, 70.0), (27.0, 130.0)),
    "rf-oob": ((0.48, 1.1), (0.67, 1.7)),
    "ranger": ((0.44, 1.7), (0.57, 2.3)),
    "auto": ((1.1, 2.8), (1.7, 3.6)),
}
_FULL_FORESTS = ("RF", "RFCF", "rf")
# The power of n with which their cost grows. That of the others grows in proportion.
_FORESTS_POWER = 1.3
# A small replicate for each kind of work, and its seconds on the reference machine.
_FOREST_PROBE, _OTHER_PROBE = ("RF", 150, 1.07), ("corCF", 500, 0.35)


def reference_seconds(setting: str, n: int, importance: bool) -> float:
    at_250, at_1000 = _SECONDS[setting][importance]
    power = _FORESTS_POWER if setting in _FULL_FORESTS else 1.0
    share = (n**power - 250**power) / (1000**power - 250**power)
    return at_250 + share * (at_1000 - at_250)


def expected_seconds(
    cells: Sequence[Cell], importance: bool, runner: Runner, workers: int
) -> float:
    costs: dict[tuple[str, int, float], list[float]] = {}
    for setting, n, _ in cells:
        probe = _FOREST_PROBE if setting in _FULL_FORESTS else _OTHER_PROBE
        costs.setdefault(probe, []).append(reference_seconds(setting, n, importance))
    seconds = [
        np.array(own) * _time_on_workers(setting, n, runner, workers) / reference
        for (setting, n, reference), own in costs.items()
    ]
    each = np.concatenate([[0.0], *seconds])
    return max(each.sum() / workers, each.max())


def _time_on_workers(setting: str, n: int, runner: Runner, workers: int) -> float:
    """On all at once, since they may share cores and memory, and need not be this machine's."""
    tasks = [Task(f"timing {k + 1}", _probe, (setting, n)) for k in range(workers)]
    outputs = replace(runner, checkpoints=None).run(tasks, "timing")
    return float(np.mean([one.facts["seconds"] for one in outputs]))


def _probe(setting: str, n: int) -> Output:
    run_replicate("paper", 1, False, setting, 50, 1)  # the first also loads R's packages
    return run_replicate("paper", 1, False, setting, n, 1)


def in_words(seconds: float) -> str:
    for name, length in (("days", 86_400), ("hours", 3_600), ("minutes", 60)):
        if seconds >= 2 * length:
            return f"{seconds / length:.0f} {name}"
    return f"{seconds:.0f} seconds" if seconds >= 1.5 else "a second"
