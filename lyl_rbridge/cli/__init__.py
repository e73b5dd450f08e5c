"""The `lyl` command. Each subcommand imports its work only when it runs, so --help is quick."""

import argparse
import atexit
import gc
import sys
import warnings
from collections.abc import Sequence

from ..core.interrupts import stop_at_once_on_interrupt
from ..errors import InputError, LylError
from ..version import __version__
from . import environment, estimate, predict, replicate, run
from .terminal import abandon_output


def main(arguments: Sequence[str] | None = None) -> int:
    """The exit status is 0 for a whole result, 2 for bad input or usage, and otherwise 1."""
    parser = argparse.ArgumentParser(
        "lyl", description="Causal effects on life years lost to competing causes."
    )
    parser.add_argument("--version", action="version", version=f"lyl {__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for module in (estimate, run, predict, replicate, environment):
        module.add_commands(commands)
    options = vars(parser.parse_args(arguments))
    atexit.register(gc.freeze)  # the last collection would only delay the prompt
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    try:
        with stop_at_once_on_interrupt(), warnings.catch_warnings():
            warnings.showwarning = lambda text, *_, **__: print(f"Warning: {text}", file=sys.stderr)
            return options.pop("run")(**options) or 0
    except LylError as error:
        print(f"Error: {error}", file=sys.stderr)
        return 2 if isinstance(error, InputError) else 1
    except BrokenPipeError:
        abandon_output()
        return 1
    except (OSError, MemoryError) as error:
        print(f"Error: {str(error) or 'Memory ran out.'}", file=sys.stderr)
        return 1
