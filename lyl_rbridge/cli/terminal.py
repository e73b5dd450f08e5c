"""Values on the command line, and printing whose failure hides no warning or error."""

import argparse
import os
import re
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, redirect_stdout, suppress
from typing import TYPE_CHECKING, TypeVar

from ..errors import LylError

if TYPE_CHECKING:
    from ..results.result import Result
    from ..results.study import Study

Shown = TypeVar("Shown", "Result", "Study")


def comma_list(text: str) -> list[str]:
    """A name that holds a comma goes in backticks."""
    items = re.findall(r"\s*(?:`([^`]+)`\s*(?=,|$)|([^,]+))", text)
    return [quoted or bare.strip() for quoted, bare in items if quoted or bare.strip()]


def numbers(text: str) -> list[float]:
    # 1,826 would otherwise be read as the two numbers 1 and 826.
    if re.fullmatch(r"[1-9],[0-9]{3}|[0-9]+,0[0-9]+", text.strip()):
        raise argparse.ArgumentTypeError(
            f"{text!r} is ambiguous. Write one number without a comma, or two with a space after it"
        )
    try:
        return [float(item) for item in comma_list(text)]
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not a list of numbers") from None


def assignment(text: str) -> tuple[str, str]:
    found = re.fullmatch(r"\s*(?:`([^`]+)`\s*|([^=]+))=(.+)", text, re.DOTALL)
    if found is None:
        raise argparse.ArgumentTypeError(f"{text!r} is not of the form NAME=VALUE")
    return found[1] or found[2].strip(), found[3].strip()


def fit_and_show(fit: Callable[[], Shown], json: bool, verbose: bool, where: str | None) -> Shown:
    """A result that could not be written is still printed. `where` says where its files are."""
    try:
        # Standard output is kept for the result, whatever a learner prints.
        with redirect_stdout(sys.stderr):
            result = fit()
    except LylError as error:
        if error.result is not None:
            with suppress(OSError):
                _show(error.result, json, verbose, None)
        raise
    _show(result, json, verbose, where)
    return result


def _show(result: "Result | Study", json: bool, verbose: bool, where: str | None) -> None:
    from ..results.text import format_text, terminal_width

    messages = [f"Warning: {text}" for text in result.warnings] + ([where] if where else [])
    with followed_by(text if json else format_text(text, terminal_width()) for text in messages):
        print(result.to_json() if json else result.to_text(verbose, with_warnings=False))


def require_whole(results: Iterable["Result"]) -> None:
    """So that a script or a batch job does not take a part for the whole."""
    if any(one["kind"] == "part_failed" for result in results for one in result.warning_details):
        raise LylError("A part of the result could not be computed. See the warnings above.")


@contextmanager
def followed_by(messages: Iterable[str]) -> Iterator[None]:
    """They reach standard error even if the block's reader has gone, as `head` does."""
    try:
        yield
        sys.stdout.flush()
    except OSError:
        abandon_output()
        raise
    finally:
        for text in messages:
            print(text, file=sys.stderr)


def abandon_output() -> None:
    """Python would otherwise complain again as it exits."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
