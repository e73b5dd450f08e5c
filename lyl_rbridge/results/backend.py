"""Importing matplotlib, whatever the environment asks of it."""

import os
import sys
from contextlib import suppress


def import_matplotlib() -> None:
    """The import fails if MPLBACKEND names a backend that is not installed, as it does in a
    command run from another environment's notebook. Files need no backend."""
    if "matplotlib" in sys.modules or not (backend := os.environ.get("MPLBACKEND")):
        return
    del os.environ["MPLBACKEND"]
    try:
        import matplotlib
    finally:
        os.environ["MPLBACKEND"] = backend
    with suppress(ValueError):
        matplotlib.rcParams["backend"] = backend
