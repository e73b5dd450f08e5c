"""The environment variables with which any R of ours starts, embedded or not."""

import locale
import os
import re
import sys
import tempfile
from collections.abc import MutableMapping
from contextlib import suppress
from functools import cache

from ..core import scratch
from ..errors import SetupError
from . import conda

# Meant for the R that started us, as under R CMD check or R CMD BATCH. They would make ours read a
# file that is not there, print timings, stop after a while, or take warnings for errors.
_OF_A_CALLING_R = re.compile(r"R_TESTS|R_BATCH|R_SESSION_TIME_LIMIT_\w+|_R_\w+")
# R refuses a space in its temporary folder, and rpy2 pastes the path into R code.
_TROUBLES_R = re.compile(r"""[\s"'\\\ud800-\udfff]""")
BYTES_TO_START_R = 2**16
_UTF8 = "C.UTF-8"


def set_for_r(variables: MutableMapping[str, str]) -> None:
    for name in [one for one in variables if _OF_A_CALLING_R.fullmatch(one)]:
        del variables[name]
    conda.isolate(variables)
    variables["TMPDIR"] = _temporary_folder()
    if _leave_ascii_locale():
        variables["LC_ALL"] = _UTF8


def _temporary_folder() -> str:
    """R and rpy2 do not say when they lack room, so we try first."""
    folder = scratch.folder()
    with scratch.explaining_no_room(), tempfile.TemporaryFile(dir=folder) as trial:
        trial.write(bytes(BYTES_TO_START_R))
    return _plain_path(folder) if os.name == "posix" and _TROUBLES_R.search(folder) else folder


@cache
def _plain_path(folder: str) -> str:
    """Another path to the same folder, since the user may have chosen it to keep data safe."""
    if path := scratch.path_by_number(os.open(folder, os.O_RDONLY)):
        return str(path)
    raise SetupError(
        f"R cannot use the temporary folder {os.path.dirname(folder)!r}. Set TMPDIR to one whose "
        "path has no space, quote or backslash."
    )


@cache
def _leave_ascii_locale() -> bool:
    """In the C locale Python takes paths for UTF-8, but R can open none that has an accent."""
    is_ascii = locale.setlocale(locale.LC_CTYPE) in ("C", "POSIX")
    if is_ascii and sys.getfilesystemencoding() == "utf-8":
        with suppress(locale.Error):  # some systems lack it
            locale.setlocale(locale.LC_CTYPE, _UTF8)
            return True
    return False
