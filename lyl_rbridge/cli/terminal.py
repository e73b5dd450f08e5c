"""Values on the command line, and printing whose failure hides no warning or error."""

import argparse
import os
import re
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager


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
