"""A replicate is one simulated data set under one setting: its run, its cost, and those stored."""

import time
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtr

from ...core.document import Row
from ...core.options import naming, option
from ...core.types import plain
from ...crossfit.workers.runner import Runner
from ...crossfit.workers.tasks import Output, Task
from ...errors import InputError, LearnerError
from ...method.estimates import Z_95
from ...results.formatting import select
from ...results.result import Result
from ..examples.models import find_model
from ..pipeline import analyse
from .scenario import EFFECT, Design, data_key, design_of
from .settings import PAPER_SETTINGS, Setting, named_setting
from .summary import ESTIMATE, replicate_seed

# A setting, a sample size and a replicate's number.
Cell = tuple[str, int, int]
STORED_FILE = Path(__file__).with_name("stored_replicates.csv")
MODEL, SEED = "paper", 1
_KEY = ["setting", "n", "rep"]
_QUANTITIES = [EFFECT, *find_model(MODEL).covariates]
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


def run_replicate(
    design: Design, seed: int, importance: bool, setting: Setting, n: int, rep: int
) -> Output:
    own_seed = replicate_seed(design, seed, n, rep)
    options = setting.options(importance) | dict(seed=own_seed, jobs=1, no_progress=True)
    facts: dict[str, Any] = dict(setting=setting.name, n=n, rep=rep, importance=importance)
    data = design.drawn(n, own_seed)
    facts.update(own_key=setting.own_key, data_key=data_key(data) if design.is_own else None)
    facts.update(modifiers=setting.covariates if importance else ())
    started = time.perf_counter()
    try:
        with naming("flags"):  # a stored error reads the same wherever it was fitted
            result = analyse(data, options)
    except (InputError, LearnerError) as error:
        facts.update(error=str(error), warnings=0, estimates={})
    else:
        facts.update(error=None, warnings=len(result.warnings), estimates=_estimates(result))
    return Output(facts=plain({**facts, "seconds": time.perf_counter() - started}))


def _estimates(result: Result) -> dict[str, Row]:
    """The effect, and each Omega that is one number."""
    document = result.to_dict()
    cause, omegas = document["provenance"]["lead_cause"], document["importance"]
    counts = Counter(row["covariate"] for row in omegas)
    rows = {row["covariate"]: row for row in omegas if counts[row["covariate"]] == 1}
    rows[EFFECT] = select(document["effects"], cause=cause, contrast="difference")[0]
    return {quantity: {name: row[name] for name in ESTIMATE} for quantity, row in rows.items()}


def stored_records(model: str, seed: int) -> list[dict[str, Any]]:
    """As `run_replicate` would give them, to six digits and without their times."""
    if (model, seed) != (MODEL, SEED):
        raise InputError(
            f"{option('stored', True)} has replicates only of the model {MODEL!r} with the seed "
            f"{SEED}. Leave it out, or leave out the other model or seed."
        )
    records = []
    for row in pd.read_csv(STORED_FILE).to_dict("records"):
        found = [name for name in _QUANTITIES if pd.notna(row[name])]
        estimates = {name: _plain_inference(row[name], row[f"{name}_se"]) for name in found}
        facts = {"importance": len(found) > 1, "error": None, "seconds": None, "stored": True}
        key = {name: row[name] for name in [*_KEY, "warnings"]}
        records.append(key | facts | {"estimates": estimates})
    return records


def _plain_inference(estimate: float, se: float) -> dict[str, float]:
    limits = {"lower": estimate - Z_95 * se, "upper": estimate + Z_95 * se}
    return {"estimate": estimate, "se": se, **limits, "p_value": 2 * ndtr(-abs(estimate) / se)}


def as_stored(replicates: pd.DataFrame) -> str:
    """The file's text, for a study's rows of the paper's settings."""
    rows = replicates[replicates.setting.isin(PAPER_SETTINGS)]
    if rows.error.notna().any():
        raise InputError("A replicate failed, and the stored file has no place for its error.")
    wide = rows.pivot(index=[*_KEY, "warnings"], columns="quantity", values=["estimate", "se"])
    columns = {
        name + suffix: wide.get((measure, name))
        for name in _QUANTITIES
        for measure, suffix in (("estimate", ""), ("se", "_se"))
    }
    return pd.DataFrame(columns).to_csv(float_format="%.6g", lineterminator="\n")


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
    design = design_of(MODEL)
    run = partial(run_replicate, design, SEED, False, named_setting(design, setting))
    run(50, 1)  # the first also loads R's packages
    return run(n, 1)


def in_words(seconds: float) -> str:
    for name, length in (("days", 86_400), ("hours", 3_600), ("minutes", 60)):
        if seconds >= 2 * length:
            return f"{seconds / length:.0f} {name}"
    return f"{seconds:.0f} seconds" if seconds >= 1.5 else "a second"
