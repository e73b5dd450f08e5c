"""One replicate: a simulated data set, analysed under one setting."""

import time
from typing import Any

from ...core.notes import DOUBTS
from ...core.options import naming
from ...core.seeds import derive_seed
from ...core.types import plain
from ...crossfit.workers.tasks import Output
from ...errors import InputError, LearnerError, suggestion
from ...estimators.presets import PRESETS
from ..examples.models import find_model, simulate
from ..pipeline import analyse
from .summary import EFFECT, ESTIMATE

PAPER_SETTINGS = {"cor": ("cox", 1), "corCF": ("cox", 10), "RF": ("rf", 1), "RFCF": ("rf", 10)}
# A setting, a sample size and a replicate's number.
Cell = tuple[str, int, int]


def setting_options(model: str, setting: str) -> dict[str, Any]:
    if setting in PRESETS:
        return {"learners": setting}
    if setting not in PAPER_SETTINGS:
        known = [*PAPER_SETTINGS, *PRESETS]
        raise InputError(f"There is no setting {setting!r}. {suggestion(setting, known)}")
    learners, folds = PAPER_SETTINGS[setting]
    formulas = find_model(model).correct_formulas
    if learners == "cox" and not formulas:
        raise InputError(f"{setting} uses the paper's formulas. For the model {model!r}, use cox.")
    formula = formulas if learners == "cox" else {}
    return {"learners": learners, "folds": folds, "formula": formula, "intervals": "plain"}


def run_replicate(
    model: str, seed: int, importance: bool, setting: str, n: int, rep: int
) -> Output:
    chosen, own_seed = find_model(model), derive_seed(seed, model, n, rep)
    options = dict(time="time", status="status", treatment="A", covariates=list(chosen.covariates))
    # The data mean what they say, and leaving out the unlucky draws would flatter the method.
    options.update(setting_options(model, setting), accept=list(DOUBTS))
    run = dict(
        horizon=chosen.horizon, importance=importance, seed=own_seed, jobs=1, no_progress=True
    )
    facts: dict[str, Any] = dict(setting=setting, n=n, rep=rep, importance=importance)
    started = time.perf_counter()
    try:
        with naming("flags"):  # a stored error reads the same wherever it was fitted
            result = analyse(simulate(model, n, own_seed), {**options, **run})
    except (InputError, LearnerError) as error:
        facts.update(error=str(error), warnings=0, estimates={})
    else:
        document = result.to_dict()
        rows = [{**document["effects"][0], "covariate": EFFECT}, *document["importance"]]
        estimates = {row["covariate"]: {name: row[name] for name in ESTIMATE} for row in rows}
        facts.update(error=None, warnings=len(result.warnings), estimates=estimates)
    return Output(facts=plain({**facts, "seconds": time.perf_counter() - started}))
