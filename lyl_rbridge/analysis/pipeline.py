"""The way from a table to a result."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

from ..cohort import Cohort
from ..cohort.build import Selection, build_cohort
from ..cohort.records.linking import Links
from ..core.atomic import no_more_readable_than
from ..core.document import LearnerRow
from ..core.notes import gather_notes
from ..core.options import option
from ..core.options.settings import DEFAULT_IMPUTATIONS, Settings
from ..core.types import Data
from ..crossfit.workers.local import available_cores
from ..crossfit.workers.runner import Runner, open_runner
from ..errors import InputError, explaining_memory
from ..estimators.benefit import learn_benefit
from ..estimators.estimator import Estimation
from ..estimators.imputation import impute
from ..estimators.imputation.checks import note_lost_relations
from ..estimators.preparation import prepare, prepare_crude
from ..estimators.strategies import fitting_for
from ..inference.diagnostics.calendar_time import doubt_arms_from_different_years
from ..inference.diagnostics.overlap import note_missing_overlap
from ..inference.diagnostics.time_zero import note_absent_early_events, note_time_like_age
from ..inference.scored import Fit
from ..method.extensions.effect_model import Benefit
from ..method.scores import Scores
from ..r.versions import require_lock
from ..results.disclosure import require_enough
from ..results.disclosure.errors import discreet_errors
from ..results.folder import check_folder
from ..results.result import Result
from .assemble import as_result, tables_and_diagnostics
from .checking import Analysis, note_doubtful_labels
from .doubts import accepted_kinds, adding_doubts, check_accepted_kinds, stop_for_doubts
from .examples import example_options, example_unit, load_example
from .named_covariates import benchmarks, numbers_along
from .output import Output
from .provenance import Origin, provenance
from .stores import Store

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
    benefit: Benefit | None


def analyse(data: Data | None, options: Mapping[str, object]) -> Result:
    """`estimate`, with warnings only in the result, and errors that name flags."""
    analysis = check_beyond_doubt(data, options)
    output = Output([analysis])
    result = fit_analysis(output.with_notes(analysis), output.store)
    output.write(result)
    return result


def settings_of(data: Data | None, options: Mapping[str, object]) -> Settings:
    options = {name: value for name, value in options.items() if value is not None}
    if (data is None) == ("example" not in options):
        raise InputError(f"Give either your data or {option('example')}.")
    if data is None:
        options = example_options(str(options["example"]), options)
    settings = Settings.from_options(options)
    check_accepted_kinds(settings)
    return settings


def check_beyond_doubt(data: Data | None, options: Mapping[str, object]) -> Analysis:
    analysis = check_analysis(data, options)
    stop_for_doubts({"": analysis.doubts}, analysis.settings)
    return analysis


def check_analysis(
    data: Data | None, options: Mapping[str, object], links: Links | None = None
) -> Analysis:
    settings, links = settings_of(data, options), links or Links()
    with gather_notes() as notes, adding_doubts(notes, settings), discreet_errors(settings):
        cohort, selection = _read(data, settings, links)
        settings = replace(settings, horizon=selection.horizons, landmark=selection.landmark)
        if settings.interval is not None:
            settings = replace(settings, interval=selection.time_unit.horizon(settings.interval))
        estimation = _prepare(cohort, settings, selection)
        benchmarks(cohort, settings)
        numbers_along(cohort, settings)
        if settings.strict:
            require_lock()
        if settings.out is not None:
            check_folder(Path(settings.out))
    source = os.fspath(data) if isinstance(data, (str, os.PathLike)) else None
    return Analysis(
        settings, selection, estimation, notes, Origin(source, source, links.used_by(settings))
    )


def with_lead_cause(analysis: Analysis, cause: str) -> Analysis:
    settings = replace(analysis.settings, cause=(cause, *analysis.settings.cause))
    with discreet_errors(settings), gather_notes() as notes:
        notes += analysis.notes
        estimation = prepare(analysis.estimation.cohort, settings, analysis.selection.horizons)
    return replace(analysis, settings=settings, estimation=estimation, notes=notes)


def fit_analysis(analysis: Analysis, store: Store) -> Result:
    settings, selection, estimation = analysis.settings, analysis.selection, analysis.estimation
    with discreet_errors(settings):
        with gather_notes() as notes:
            notes += analysis.notes
            fits = _fit_all(estimation, settings, store)
            with explaining_memory(_fitting_advice(estimation, settings, jobs=1)):
                tables, found = tables_and_diagnostics(
                    fits.main, fits.crude, fits.without, fits.benefit, selection, settings
                )
        accepted = accepted_kinds(notes, settings)
        record = provenance(
            settings, fits.estimation, selection, fits.seed, analysis.origin, accepted
        )
        tables["learners"] = [dict(row) for row in fits.learners]
        permissions = no_more_readable_than(analysis.files)
        return as_result(
            fits.main, fits.benefit, tables, found, selection, record, notes, permissions
        )


def _read(data: Data | None, settings: Settings, links: Links) -> tuple[Cohort, Selection]:
    known_unit = None
    if settings.example:
        data = load_example(settings.example)
        known_unit = example_unit(settings.example) if settings.time == "time" else None
    with explaining_memory(_READING):
        return build_cohort(data, settings, known_unit, links)


def _prepare(cohort: Cohort, settings: Settings, selection: Selection) -> Estimation:
    if settings.min_count is not None:
        require_enough(cohort, settings.min_count)
    note_doubtful_labels(cohort, settings)
    if not settings.randomised:
        note_missing_overlap(cohort, settings.population, settings.wants_importance)
        note_absent_early_events(cohort)
        if selection.entry is not None:
            doubt_arms_from_different_years(cohort, selection.entry)
    note_time_like_age(cohort, selection.time_unit.used)
    return prepare(cohort, settings, selection.horizons)


def _fit_all(estimation: Estimation, settings: Settings, store: Store) -> Fits:
    cohort, seed = estimation.cohort, settings.seed_used
    checkpoints = store.checkpoints(estimation, seed)
    running = open_runner(
        _jobs(cohort, settings),
        settings.scheduler,
        checkpoints,
        progress=not settings.no_progress,
        caller_works=not estimation.plan.has_users_code,
        users_code=estimation.plan.users_code,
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
            if position in benchmarks(cohort, settings)
        }
        crude = None if settings.unadjusted else _crude(cohort, settings)
        benefit = None
        if settings.benefit:
            # New people need only the covariates that were named as such.
            named = fit.cohort.without_covariates(cohort.only_for_subgroups)
            benefit = learn_benefit(replace(fit.estimand, cohort=named), fit.scores, runner, seed)
    return Fits(fit, crude, without, learners, estimation, seed, benefit)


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
    wanted = 1 + fits * fitting_for(cohort).work(cohort) // VALUES_WORTH_A_WORKER
    return wanted if wanted == 1 or wanted < available_cores() else None


def _fit(
    estimation: Estimation, settings: Settings, runner: Runner, seed: int
) -> tuple[Fit, list[LearnerRow]]:
    scores, learners = estimation.run(runner, seed, settings.repeats)
    fit = _with_inference(estimation, scores, settings)
    return replace(fit, population=settings.population), learners


def _with_inference(estimation: Estimation, scores: list[Scores], settings: Settings) -> Fit:
    return Fit(
        estimation.estimand,
        scores,
        guarded=settings.intervals == "guarded",
        confidence=settings.confidence_level,
        is_cross_fitted=estimation.fold_count > 1 or not estimation.plan.uses_folds,
    )


def _crude(cohort: Cohort, settings: Settings) -> Fit:
    with gather_notes():  # the adjusted analysis has said it all
        estimation = prepare_crude(cohort, settings)
        scores, _ = estimation.run(Runner(), seed=0, repeats=1)
    return _with_inference(estimation, scores, settings)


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
