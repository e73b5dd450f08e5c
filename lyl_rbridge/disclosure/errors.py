"""Errors without the counts, values and line numbers that they usually quote."""

import re
from collections.abc import Iterator
from contextlib import contextmanager

from ..errors import InputError, LearnerError, LylError, SetupError, UnknownColumn
from ..settings import Settings

_QUOTED_OR_NUMBER = re.compile(
    r"""(?<!\w)(?:'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*")|\d(?:[\d,.:/-]*\d)?"""
)
_REMEDY = "--min-count hides the details: run without it, where the data are kept, to see them."


class TooFewToShow(InputError):
    """Its message holds nothing from the data."""


@contextmanager
def discreet_errors(settings: Settings) -> Iterator[None]:
    """The columns that the user named, and the horizons, may be said back."""
    typed = {repr(str(name)) for name in settings.columns} | {'""', "0"}
    typed |= {f"{one:g}" for one in settings.horizon if isinstance(one, float)}
    try:
        yield
    except (UnknownColumn, SetupError, TooFewToShow):
        raise
    except LylError as error:
        if settings.min_count is None:
            raise
        text = _QUOTED_OR_NUMBER.sub(
            lambda one: one[0] if one[0] in typed else "[hidden]", str(error)
        )
        if isinstance(error, LearnerError):  # R's own words could hold anything
            text = "A learner failed."
        if text != str(error):
            error.args = (f"{text} {_REMEDY}",)
        raise error from None
