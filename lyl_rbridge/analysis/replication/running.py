"""The simulation study: many data sets from one model, each analysed under several settings."""

import os
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from ...core.notes import note
from ...core.options import naming, option
from ...core.options.values import whole_number
from ...crossfit.workers.checkpoints import (
    CHECKPOINTS,
    FIRST_RELEASE,
    Checkpoints,
    fingerprint,
    is_outdated,
)
from ...crossfit.workers.runner import Runner, open_runner
from ...crossfit.workers.tasks import Output, Task
from ...errors import InputError
from ...r.versions import FOREST_PACKAGE, fitting_versions, require_package
from ...results.folder import check_folder, write_folder
from ...version import CHECKPOINTS_SINCE
from .replicates import (
    PAPER_SETTINGS,
    Cell,
    expected_seconds,
    in_words,
    run_replicate,
    setting_options,
    stored_records,
)
from .summary import STUDY_FILES, Replication, summarise

PAPER_SIZES = (250, 500, 750, 1000)
PAPER_REPS = 1000


@naming("keywords")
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
    stored: bool = False,
    redraw: bool = False,
) -> Replication:
    """Run section 5 of the paper, and write its tables and figures to `out`.

    A replicate's data depend only on the seed, model, size and replicate's number, so settings
    are compared on the same data sets. The tables cover all that `out` holds for this model and
    seed, from this run or earlier ones.

    Parameters
    ----------
    out
        The folder for tables, figures and checkpoints.
    settings
        Any of cor, corCF, RF and RFCF, or presets such as auto.
    sizes
        The sample sizes.
    reps
        The number of data sets of each size.
    no_importance
        Estimate the effect only.
    model
        One of the models of `simulate`.
    seed
        Fixes the data sets and the fits.
    jobs
        The number of worker processes.
    scheduler
        A Dask client, or its scheduler's address.
    no_progress
        Show no progress bar or expected time.
    stored
        Also cover the replicates that come with the package, which are not fitted again.
    redraw
        Fit nothing, and write the tables and figures.

    Examples
    --------
    >>> study = lyl.replicate("paper", stored=True, redraw=True)
    >>> sorted(set(study.table1.setting))
    ['RF', 'RFCF', 'cor', 'corCF']
    """
    settings = [settings] if isinstance(settings, str) else list(dict.fromkeys(settings))
    sizes = list(dict.fromkeys(whole_number("sizes", size, 20) for size in sizes))
    reps, seed = whole_number("reps", reps, 1), whole_number("seed", seed, 0)
    jobs = None if jobs is None else whole_number("jobs", jobs, 1)
    if not (settings and sizes):
        raise InputError("Give at least one setting and one size.")
    cells = [(setting, n, rep) for rep in range(1, reps + 1) for n in sizes for setting in settings]
    if redraw:
        is_given = dict(
            settings=tuple(settings) != tuple(PAPER_SETTINGS),
            sizes=tuple(sizes) != PAPER_SIZES,
            reps=reps != PAPER_REPS,
            no_importance=no_importance,
            jobs=jobs is not None,
            scheduler=scheduler is not None,
        )
        if unused := [name for name in is_given if is_given[name]]:
            raise InputError(
                f"{option('redraw', True)} fits nothing. Leave out "
                f"{', '.join(map(option, unused))}."
            )
    else:
        for setting in settings:
            if setting_options(model, setting)["learners"] in ("rf", "rf-oob"):
                require_package(FOREST_PACKAGE)
    given = stored_records(model, seed) if stored else []
    folder = Path(out)
    check_folder(folder, STUDY_FILES)
    # One folder serves every release. Each replicate says which one made it.
    environment = fitting_versions(FIRST_RELEASE)
    checkpoints = Checkpoints(
        folder / CHECKPOINTS, fingerprint("replicate", model, seed, environment)
    )
    if outdated := sorted({one.facts["setting"] for one in checkpoints if not _is_current(one)}):
        note("outdated_replicates", folder, settings=outdated)
    if not redraw:
        pending = _pending(cells, [*given, *_current_records(checkpoints)], not no_importance)
        with open_runner(jobs, scheduler, checkpoints, not no_progress) as runner:
            if not no_progress:
                _say_how_long(pending, len(cells), not no_importance, runner)
            tasks = [_task(model, seed, not no_importance, *cell) for cell in pending]
            runner.run(tasks, "replicates")
    records = [*given, *_current_records(checkpoints)]
    if not records:
        raise InputError(
            f"{folder} holds no replicates of this model and seed, fitted with these versions. "
            f"Leave out {option('redraw', True)} to fit some, or add {option('stored', True)} for "
            "those that come with the package."
        )
    study = summarise(model, seed, records)
    write_folder(folder, {"": study.files()})
    return study


def _pending(cells: list[Cell], records: list[dict[str, Any]], importance: bool) -> list[Cell]:
    done = {
        (facts["setting"], facts["n"], facts["rep"])
        for facts in records
        if facts["importance"] or not importance
    }
    return [cell for cell in cells if cell not in done]


def _say_how_long(pending: list[Cell], total: int, importance: bool, runner: Runner) -> None:
    workers = runner.pool.jobs if runner.pool else 1
    text = f"{len(pending):,} of {total:,} replicates are still to run."
    # A cluster's workers may still be queued.
    if pending and workers:
        seconds = expected_seconds(pending, importance, runner, workers)
        text += f" That is expected to take about {in_words(seconds)}"
        text += " on one worker." if workers == 1 else f" on {workers} workers."
    print(text, file=sys.stderr)


def _is_current(saved: Output) -> bool:
    """The paper's settings are fixed, so no release changes their numbers."""
    return saved.facts["setting"] in PAPER_SETTINGS or not is_outdated(saved.release)


def _current_records(checkpoints: Checkpoints) -> list[dict[str, Any]]:
    return [saved.facts for saved in checkpoints if _is_current(saved)]


def _task(model: str, seed: int, importance: bool, setting: str, n: int, rep: int) -> Task:
    name = f"{setting}, n = {n}, replicate {rep}"
    if importance:
        name += ", with importance"
    if setting not in PAPER_SETTINGS:  # another name is another file, so an older one is kept
        name += f", as of {CHECKPOINTS_SINCE}"
    return Task(name, run_replicate, (model, seed, importance, setting, n, rep))
