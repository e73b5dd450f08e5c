"""The way from a table to a result."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

from ..common.seeds import draw_seed
from ..diagnostics.overlap import note_missing_overlap
from ..diagnostics.time_zero import note_absent_early_events, note_time_like_age
from ..disclosure import require_enough
from ..disclosure.errors import discreet_errors
from ..document import LearnerRow
from ..errors import InputError, concerning, explaining_memory, suggestion
from ..estimators.checkpoint_key import checkpoint_key
from ..estimators.estimation import Estimation
from ..estimators.preparation import prepare, prepare_crude
from ..examples import example_options, example_unit, load_example
from ..imputation import impute
from ..imputation.checks import note_lost_relations
from ..inference.fit import Fit
from ..inputs.build import Selection, build_cohort
from ..inputs.cohort import Cohort
from ..notes import gather_notes
from ..options.settings import DEFAULT_IMPUTATIONS, Settings
from ..options.spelling import option
from ..options.types import Data, Name
from ..r.versions import fitting_versions, require_lock
from ..results.delivery import keeping
from ..results.folder import check_folder
from ..results.result import Result
from ..version import FITS_SINCE, IMPUTATIONS_SINCE
from ..workers.checkpoints import Checkpoints, fingerprint, note_outdated
from ..workers.local import available_cores
from ..workers.runner import Runner, open_runner
from .assemble import as_result, tables_and_diagnostics
from .provenance import provenance

VALUES_WORTH_A_WORKER = 16_000  # rows times covariates
_READING = (
    "while the data were read, before any fitting. Give the process more, or analyse a sample."
)


@dataclass(frozen=True)
class Fits:
    """`without` has a fit that lacks each benchmark. `estimation` holds any imputations."""

    main: Fit
    crude: Fit | None
    without: dict[str, Fit]
    learners: list[LearnerRow]
    estimation: Estimation
    seed: int


def analyse(data: Data | None, options: Mapping[str, object]) -> Result:
    """`estimate`, with warnings only in the result, and errors that name flags."""
    options = {name: value for name, value in options.items() if value is not None}
    if (data is None) == ("example" not in options):
        raise InputError(f"Give either your data or {option('example')}.")
    if data is None:
        options = example_options(str(options["example"]), options)
    settings = Settings.from_options(options)
    with discreet_errors(settings):
        with gather_notes() as notes:
            cohort, selection = _read(data, settings)
            settings = replace(settings, horizon=selection.horizons, landmark=selection.landmark)
            estimation = _prepare(cohort, settings, selection)
            fits = _fit_all(estimation, settings)
            with explaining_memory(_fitting_advice(estimation, settings, jobs=1)):
                tables, found = tables_and_diagnostics(
                    fits.main, fits.crude, fits.without, selection
                )
        source = os.fspath(data) if isinstance(data, (str, os.PathLike)) else None
        record = provenance(settings, fits.estimation, selection, fits.seed, source)
        tables["learners"] = [dict(row) for row in fits.learners]
        result = as_result(fits.main, tables, found, selection, record, notes)
    if settings.out is not None:
        with keeping(result):
            result.write(settings.out, settings.per_subject, settings.figure_format or "svg")
    return result


def _read(data: Data | None, settings: Settings) -> tuple[Cohort, Selection]:
    known_unit = None
    if settings.example:
        data = load_example(settings.example)
        known_unit = example_unit(settings.example) if settings.time == "time" else None
    with explaining_memory(_READING):
        return build_cohort(data, settings, known_unit)


def _prepare(cohort: Cohort, settings: Settings, selection: Selection) -> Estimation:
    if settings.min_count is not None:
        require_enough(cohort, settings.min_count)
    note_missing_overlap(cohort, settings.population, settings.wants_importance)
    note_absent_early_events(cohort)
    note_time_like_age(cohort, selection.time_unit.used)
    return prepare(cohort, settings, selection.horizons)


def _fit_all(estimation: Estimation, settings: Settings) -> Fits:
    cohort = estimation.cohort
    benchmarks = [_covariate(name, cohort) for name in settings.benchmark]
    if settings.strict:
        require_lock()
    seed, checkpoints = _seed_and_checkpoints(estimation, settings)
    running = open_runner(
        _jobs(cohort, settings),
        settings.scheduler,
        checkpoints,
        progress=not settings.no_progress,
        caller_works=not estimation.plan.has_users_code,
    )
    with running as runner, explaining_memory(_fitting_advice(estimation, settings, runner.jobs)):
        if cohort.needs_imputing:
            count = settings.imputations or DEFAULT_IMPUTATIONS
            estimation = estimation.on(impute(cohort, count, runner, seed))
        if estimation.cohort.imputed:
            note_lost_relations(estimation.cohort)
        fit, learners = _fit(estimation, settings, runner, seed)
        without = {
            name: _fit(estimation.without(position, seed), settings, runner, seed)[0]
            for position, name in enumerate(cohort.covariates.names)
            if position in benchmarks
        }
        crude = None if settings.unadjusted else _crude(cohort, settings)
    return Fits(fit, crude, without, learners, estimation, seed)


def _jobs(cohort: Cohort, settings: Settings) -> int | None:
    """By default, only as many as could start before the work is done. None is all the cores."""
    if settings.scheduler is not None:
        return settings.jobs
    if settings.unadjusted:
        return 1
    if settings.jobs or settings.nuisance or settings.preset == "rf":
        return settings.jobs
    fits = settings.repeats * (1 + len(settings.benchmark)) * len(cohort.completed)
    if cohort.needs_imputing:
        fits *= settings.imputations or DEFAULT_IMPUTATIONS
    wanted = 1 + fits * cohort.covariates.values.size // VALUES_WORTH_A_WORKER
    return wanted if wanted == 1 or wanted < available_cores() else None


@concerning("no data")
def _covariate(name: Name, cohort: Cohort) -> int:
    if (position := cohort.covariate_named(name)) is None:
        raise InputError(
            f"{option('benchmark')} names {name!r}, which is not among the covariates. "
            + suggestion(name, cohort.covariates.names)
        )
    return position


def _fit(
    estimation: Estimation, settings: Settings, runner: Runner, seed: int
) -> tuple[Fit, list[LearnerRow]]:
    scores, learners = estimation.run(runner, seed, settings.repeats)
    guarded = settings.intervals == "guarded"
    fit = Fit(estimation.estimand, scores, guarded, settings.population)
    return fit, learners


def _crude(cohort: Cohort, settings: Settings) -> Fit:
    with gather_notes():  # the adjusted analysis has said it all
        estimation = prepare_crude(cohort, settings)
        scores, _ = estimation.run(Runner(), seed=0, repeats=1)
    return Fit(estimation.estimand, scores, settings.intervals == "guarded")


def _fitting_advice(estimation: Estimation, settings: Settings, jobs: int) -> str:
    """Only the remedies that apply to this run."""
    remedies = {
        f"fewer {option('jobs')}": jobs > 1 and settings.scheduler is None,
        option("learners", "cox"): estimation.plan.needs_all_rows,
        f"a smaller {option('grid')}": True,
        "fewer horizons": len(settings.horizon) > 1,
        option("no_importance", True): settings.wants_importance,
    }
    offered = ", ".join(remedy for remedy, applies in remedies.items() if applies)
    rows = len(estimation.cohort)
    return f"while {rows:,} rows were fitted. Give the process more, or try {offered} or a sample."


def _seed_and_checkpoints(
    estimation: Estimation, settings: Settings
) -> tuple[int, Checkpoints | None]:
    if settings.out is None:
        return draw_seed() if settings.seed is None else settings.seed, None
    out = Path(settings.out)
    check_folder(out)
    imputing = estimation.cohort.needs_imputing
    since = IMPUTATIONS_SINCE if imputing else FITS_SINCE
    note_outdated(out, since)
    versions = fitting_versions(since, imputing)
    key = fingerprint(checkpoint_key(estimation), versions)
    seed = Checkpoints(out, key).lasting_seed() if settings.seed is None else settings.seed
    return seed, Checkpoints(out, fingerprint(key, seed))
