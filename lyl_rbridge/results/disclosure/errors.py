"""Errors under --min-count. Each has fixed wording, since any message could quote the data."""

from collections.abc import Iterator
from contextlib import contextmanager

from ...core.options import option
from ...core.options.settings import Settings
from ...core.options.specs import CohortSpec
from ...errors import (
    InputError,
    LearnerError,
    LylError,
    OutOfMemory,
    SetupError,
    Topic,
    UnknownColumn,
    WorkerError,
)


@contextmanager
def discreet_errors(settings: Settings) -> Iterator[None]:
    try:
        try:
            yield
        except Exception as error:
            if settings.output.min_count is None or isinstance(error, LylError):
                raise
            raise LylError from None
    except LylError as error:
        if settings.output.min_count is not None:
            error.__cause__ = error.__context__ = None
            if not (isinstance(error, SetupError) or error.topic == "no data"):
                error.args = (_fixed_wording(error, settings),)
        raise


def _fixed_wording(error: LylError, settings: Settings) -> str:
    text = next(text for kind, text in _by_class(error.name).items() if isinstance(error, kind))
    if type(error) in (InputError, UnknownColumn) and error.topic:
        text = _by_topic(settings.cohort, error.name)[error.topic]
    return (
        f"{text} {option('min_count')} hides the details: run without it, where the data are "
        "kept, to see them."
    )


def _by_topic(given: CohortSpec, column: object) -> dict[Topic, str]:
    follow_up = f"{given.start!r} and {given.end!r}" if given.time is None else repr(given.time)
    return {
        "file": "The data cannot be read as a table. Check the file's format, encoding and rows.",
        "arms": f"The arms in {given.arm_column!r} cannot be used. Check them, and "
        f"{option('treated')} and {option('control')}.",
        "weights": f"The weights in {given.weights!r} cannot be used. They must be numbers from 0.",
        "follow-up": f"The follow-up in {follow_up} cannot be used. Look for words, negative "
        "times, placeholders and unclear dates.",
        "status": f"The status in {given.status!r} cannot be used. Check it, and "
        f"{option('censored')} and {option('merge_causes')}.",
        "covariate": f"The covariate {column!r} cannot be used. Look for words among numbers, and "
        "for identifiers, dates or free text.",
        "missing": "Values are missing that cannot be left out or imputed as asked. See "
        f"{option('missing')}, {option('blank_means')} and {option('na_values')}.",
        "people": f"Someone in {given.id!r} has more than one row. Give each person one.",
        "imputations": f"The sets in {given.imputation_column!r} must hold the same people, and "
        "may differ only in covariates.",
        "restating": "A covariate or subgroup restates the outcome or the arm. Leave out what "
        "was not known before treatment.",
        "eligibility": f"A rule of {option('where')} cannot be judged, or leaves no one. Look for "
        "missing values, words among numbers, and levels that no one has.",
        "events": f"A column of {option('event')} cannot be used. An event before time zero "
        f"must be excluded with {option('where')}.",
        "landmark": "The start of treatment, or the landmark, cannot be used. A start after time "
        f"zero is immortal time, and needs {option('landmark')}.",
        "records": f"The records {column!r} cannot be read or linked. Check the file, its columns "
        "and its identifiers.",
        "entry": "The records that set time zero cannot be used as they are.",
        "derived": f"The column {column!r} cannot be derived. Check its codes, and look for "
        "missing or unclear times, and words among numbers.",
        "horizon": "The horizon is past an arm's follow-up. Choose an earlier one.",
        "folds": f"An arm has too few subjects or clusters for the folds. See {option('folds')} "
        f"and {option('cluster')}.",
        "models": f"The learners, a formula or {option('cause')} do not suit these data. Check "
        "those options.",
    }


def _by_class(column: object) -> dict[type[LylError], str]:
    return {
        UnknownColumn: f"There is no column {column!r}. Check that name, and that the file has a "
        "header.",
        InputError: "The data or the options cannot be used as they are.",
        LearnerError: f"A learner failed. Try {option('learners', 'cox')}.",
        OutOfMemory: f"Memory ran out. Give the process more, or try fewer {option('jobs')}.",
        WorkerError: f"A worker died, or the cluster cannot be used. Try {option('jobs', 1)}.",
        LylError: "The analysis failed.",
    }
