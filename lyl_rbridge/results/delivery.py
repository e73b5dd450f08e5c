"""A finished result outlives a failure to write it."""

from collections.abc import Iterator
from contextlib import contextmanager

from ..errors import LylError
from .result import Result
from .study import Study


@contextmanager
def keeping(result: Result | Study) -> Iterator[None]:
    """Whatever fails, the error is one of ours, and its `result` holds the answer."""
    try:
        yield
    except LylError as error:
        error.result = result
        raise
    except Exception as error:
        failure = LylError(
            f"The files could not be written ({type(error).__name__}: {error}). --json prints the "
            "whole result."
        )
        failure.result = result
        raise failure from error


@contextmanager
def answering_anyway() -> Iterator[None]:
    """A script that does not catch the error still leaves the answer in its log."""
    try:
        yield
    except LylError as error:
        if error.result is not None:
            finished = "The analysis itself finished, and this error's `result` holds it:"
            error.args = (f"{error}\n\n{finished}\n\n{error.result}",)
        raise
