"""Standard output, whose failure must hide neither a warning nor an error."""

import os
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager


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
