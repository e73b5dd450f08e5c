"""The simulation study: many data sets from one model, each analysed under several settings."""

import os
import sys
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from ..analysis import analyse
from ..errors import InputError, LearnerError, suggestion
from ..fitting.presets import PRESETS
from ..keywords import naming_keywords
from ..notes import note
from ..plain import plain
from ..r.versions import FOREST_PACKAGE, fitting_versions, require_package
from ..results.folder import check_folder, write_folder
from ..seeds import derive_seed
from ..settings import whole_number
from ..version import FIRST_RELEASE, PAPER_REPLICATES_SINCE, PRESET_REPLICATES_SINCE, is_before
from ..workers.checkpoints import Checkpoints, fingerprint
from ..workers.runner import open_runner
from ..workers.tasks import Output, Task
from .cost import expected_seconds, in_words
from .models import find_model, simulate
from .summary import EFFECT, ESTIMATE, STUDY_FILES, Study, summarise

PAPER_SETTINGS = {"cor": ("cox", 1), "corCF": ("cox", 10), "RF": ("rf", 1), "RFCF": ("rf", 10)}
PAPER_SIZES = (250, 500, 750, 1000)
PAPER_REPS = 1000


@naming_keywords()
def replicate(
    out: str | os.PathLike[str],
    *,
    settings: Sequence[str] = tuple(PAPER_SETTINGS),
    sizes: Sequence[int] = PAPER_SIZES,
    reps: int = PAPER_REPS,
    no_importance: bool = False,
    model: str = "paper",
    seed: int = 1,
    jobs: int | None = None,
    scheduler: Any = None,
    no_progress: bool = False,
) -> Study:
    """Run section 5 of the paper, and write its tables and figures to `out`.

    A replicate's data depend only on the seed, model, size and replicate's number, so settings
    are compared on the same data sets. The tables cover all that `out` holds for this model and
    seed, from this run or earlier ones.
    """
    settings = [settings] if isinstance(settings, str) else list(dict.fromkeys(settings))
    sizes = list(dict.fromkeys(whole_number("sizes", size, 20) for size in sizes))
    reps, seed = whole_number("reps", reps, 1), whole_number("seed", seed, 0)
    jobs = None if jobs is None else whole_number("jobs", jobs, 1)
    if not (settings and sizes):
        raise InputError("Give at least one setting and one size.")
    for setting in settings:
        if setting_options(model, setting)["learners"] in ("rf", "rf-oob"):
            require_package(FOREST_PACKAGE)
    folder = Path(out)
    check_folder(folder, STUDY_FILES)
    # One folder serves every release. Each replicate says which one made it.
    environment = fitting_versions(FIRST_RELEASE)
    checkpoints = Checkpoints(folder, fingerprint("replicate", model, seed, environment))
    if outdated := sorted({one.facts["setting"] for one in checkpoints if not _is_current(one)}):
        note("outdated_replicates", folder, settings=outdated)
    done = {
        (facts["setting"], facts["n"], facts["rep"])
        for facts in _current_records(checkpoints)
        if facts["importance"] or no_importance
    }
    cells = [(setting, n, rep) for rep in range(1, reps + 1) for n in sizes for setting in settings]
    pending = [cell for cell in cells if cell not in done]
    with open_runner(jobs, scheduler, checkpoints, not no_progress) as runner:
        if not no_progress:
            workers = sum(runner.client.nthreads().values()) if runner.client else runner.jobs
            seconds = sum(expected_seconds(one, n, not no_importance) for one, n, _ in pending)
            print(
                f"{len(pending):,} of {len(cells):,} replicates are still to run. That is expected "
                f"to take about {in_words(seconds / max(workers, 1))} on {workers} workers.",
                file=sys.stderr,
            )
        runner.run([_task(model, seed, not no_importance, *cell) for cell in pending], "replicates")
    study = summarise(model, seed, _current_records(checkpoints))
    write_folder(folder, study.files())
    return study


def _numbers_since(setting: str) -> str:
    return PAPER_REPLICATES_SINCE if setting in PAPER_SETTINGS else PRESET_REPLICATES_SINCE


def _is_current(saved: Output) -> bool:
    return not is_before(saved.release, _numbers_since(saved.facts["setting"]))


def _current_records(checkpoints: Checkpoints) -> list[dict[str, Any]]:
    return [saved.facts for saved in checkpoints if _is_current(saved)]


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


def _task(model: str, seed: int, importance: bool, setting: str, n: int, rep: int) -> Task:
    name = f"{setting}, n = {n}, replicate {rep}"
    if importance:
        name += ", with importance"
    if (since := _numbers_since(setting)) != FIRST_RELEASE:
        name += f", as of {since}"  # another name is another file, so the older one is kept
    return Task(name, run_replicate, (model, seed, importance, setting, n, rep))


def run_replicate(
    model: str, seed: int, importance: bool, setting: str, n: int, rep: int
) -> Output:
    chosen, own_seed = find_model(model), derive_seed(seed, model, n, rep)
    options = dict(time="time", status="status", treatment="A", covariates=list(chosen.covariates))
    options.update(setting_options(model, setting))
    run = dict(
        horizon=chosen.horizon, importance=importance, seed=own_seed, jobs=1, no_progress=True
    )
    facts: dict[str, Any] = dict(setting=setting, n=n, rep=rep, importance=importance)
    started = time.perf_counter()
    try:
        result = analyse(simulate(model, n, own_seed), {**options, **run})
    except (InputError, LearnerError) as error:
        facts.update(error=str(error), warnings=0, estimates={})
    else:
        document = result.to_dict()
        rows = [{**document["effects"][0], "covariate": EFFECT}, *document["importance"]]
        estimates = {row["covariate"]: {name: row[name] for name in ESTIMATE} for row in rows}
        facts.update(error=None, warnings=len(result.warnings), estimates=estimates)
    return Output(facts=plain({**facts, "seconds": time.perf_counter() - started}))
