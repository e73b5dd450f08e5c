"""Errors under --min-count. Each has fixed wording, since any message could quote the data."""

from collections.abc import Iterator
from contextlib import contextmanager

from ..errors import (
    InputError,
    LearnerError,
    LylError,
    OutOfMemory,
    SetupError,
    Topic,
    UnknownColumn,
    WorkerError,
)
from ..options.settings import Settings

_REMEDY = "--min-count hides the details: run without it, where the data are kept, to see them."
# A name in braces is that of an option, and stands for what the user gave it.
_BY_TOPIC: dict[Topic, str] = {
    "file": "The data cannot be read as a table. Check the file's format, encoding and rows.",
    "arms": "The arms in {treatment} cannot be used. Check them, and --treated and --control.",
    "weights": "The weights in {weights} cannot be used. They must be numbers from 0.",
    "follow-up": "The follow-up in {follow_up} cannot be used. Look for words, negative times, "
    "placeholders and unclear dates.",
    "status": "The status in {status} cannot be used. Check it, and --censored and --merge-causes.",
    "covariate": "The covariate {column} cannot be used. Look for words among numbers, and for "
    "identifiers, dates or free text.",
    "missing": "Values are missing that cannot be left out or imputed as asked. See --missing, "
    "--blank-means and --na-values.",
    "people": "Someone in {id} has more than one row. Give each person one.",
    "imputations": "The sets in {imputation_column} must hold the same people, and may differ "
    "only in covariates.",
    "restating": "A covariate or subgroup restates the outcome. Leave out what was not known "
    "before treatment.",
    "horizon": "The horizon is past an arm's follow-up. Choose an earlier one.",
    "folds": "An arm has too few subjects or clusters for the folds. See --folds and --cluster.",
    "models": "The learners, a formula or --cause do not suit these data. Check those options.",
}
_BY_CLASS: dict[type[LylError], str] = {
    UnknownColumn: "There is no column {column}. Check that name, and that the file has a header.",
    InputError: "The data or the options cannot be used as they are.",
    LearnerError: "A learner failed. Try --learners cox.",
    OutOfMemory: "Memory ran out. Give the process more, or try fewer --jobs.",
    WorkerError: "A worker died, or the cluster cannot be used. Try --jobs 1.",
    LylError: "The analysis failed.",
}


@contextmanager
def discreet_errors(settings: Settings) -> Iterator[None]:
    try:
        try:
            yield
        except Exception as error:
            if settings.min_count is None or isinstance(error, LylError):
                raise
            raise LylError from None
    except LylError as error:
        if settings.min_count is not None:
            error.__cause__ = error.__context__ = None
            if not (isinstance(error, SetupError) or error.topic == "no data"):
                error.args = (f"{_fixed_wording(error, settings)} {_REMEDY}",)
        raise


def _fixed_wording(error: LylError, settings: Settings) -> str:
    text = next(text for kind, text in _BY_CLASS.items() if isinstance(error, kind))
    if type(error) is InputError and error.topic:
        text = _BY_TOPIC[error.topic]
    options = ("treatment", "weights", "status", "id", "imputation_column")
    names = {option: repr(getattr(settings, option)) for option in options}
    dates = f"{settings.start!r} and {settings.end!r}"
    follow_up = dates if settings.time is None else repr(settings.time)
    return text.format(**names, follow_up=follow_up, column=repr(error.name))
