"""Starting R: its environment variables, the caller's environment, and failures."""

import locale
import os
import re
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterable, Iterator, Mapping, MutableMapping
from contextlib import ExitStack, contextmanager, suppress
from functools import cache, wraps
from importlib import metadata
from typing import Any

from ..core import scratch
from ..errors import SetupError
from . import conda
from .paths import SCRIPTS, r_version, rscript

# R finds its own files through these for as long as it runs, but they mislead any other R.
NEEDED_BY_R = ("R_HOME", "R_ARCH", "R_DOC_DIR", "R_INCLUDE_DIR", "R_SHARE_DIR")
# On Windows it finds its libraries by PATH.
_LEFT_AS_R_SET = {"PATH"} if os.name == "nt" else set()
SEE_DOCTOR = " `lyl doctor` shows what is installed."
# Meant for the R that started us, as under R CMD check or R CMD BATCH. They would make ours read a
# file that is not there, print timings, stop after a while, or take warnings for errors.
_OF_A_CALLING_R = re.compile(r"R_TESTS|R_BATCH|R_SESSION_TIME_LIMIT_\w+|_R_\w+")
# R refuses a space in its temporary folder, and rpy2 pastes the path into R code.
_TROUBLES_R = re.compile(r"""[\s"'\\\ud800-\udfff]""")
BYTES_TO_START_R = 2**16
_UTF8 = "C.UTF-8"


def prepare_environment() -> None:
    """Hide what stops rpy2 from reading R's variables: a profile's output, and values not UTF-8."""
    for name, value in list(os.environ.items()):
        if re.search("[\ud800-\udfff]", name + value):
            del os.environ[name]
    set_for_r(os.environ)
    os.environ["LYL_PROFILE_USER"] = os.environ.get("R_PROFILE_USER", "")
    os.environ["R_PROFILE_USER"] = str(SCRIPTS / "profile.R")
    # rpy2 starts a separate R twice, only to read variables. Most of that time goes on packages.
    os.environ["R_SCRIPT_DEFAULT_PACKAGES"] = "utils"


def unread_renviron() -> list[str]:
    """The files that conda's R must not start from, as they may name libraries. Users' own R
    functions still get their variables, from the first that exists."""
    if conda.own_r_home() is None:
        return []
    chosen = os.environ.get("R_ENVIRON_USER")
    return [chosen] if chosen else [".Renviron", "~/.Renviron"]


def refuse_another_r() -> None:
    """rpy2 chooses its R once, on import, and the caller may have imported it before us."""
    chosen = getattr(sys.modules.get("rpy2.rinterface_lib.openrlib"), "R_HOME", None)
    own = conda.own_r_home()
    if own and chosen and os.path.realpath(chosen) != os.path.realpath(own):
        raise SetupError(
            f"rpy2 was already imported with the R in {chosen}, and this environment's packages "
            f"need its own. Restart Python, and set os.environ['R_HOME'] = {str(own)!r} before "
            "importing rpy2."
        )


def restore_environment(before: Mapping[str, str], set_by_r: Iterable[str]) -> None:
    """R's LD_LIBRARY_PATH, above all, gives the caller's later subprocesses the wrong libraries.

    R sets its variables behind the back of `os.environ`, so they have to be named.
    """
    for name in {*before, *os.environ, *set_by_r} - _LEFT_AS_R_SET - {""}:
        if name in before:
            os.environ[name] = before[name]
        else:
            os.environ.pop(name, None)
            os.unsetenv(name)


@contextmanager
def rpy2_in_rs_temporary_folder() -> Iterator[None]:
    """rpy2 gives R the path of a temporary file of its own."""
    chosen, tempfile.tempdir = tempfile.tempdir, os.environ["TMPDIR"]
    try:
        yield
    finally:
        tempfile.tempdir = chosen


@contextmanager
def lending(variables: Mapping[str, str]) -> Iterator[None]:
    """R sees these meanwhile. `os.environ`, from which workers start, never has them."""
    for name, value in variables.items():
        os.putenv(name, value)
    try:
        yield
    finally:
        for name in variables:
            if name in os.environ:
                os.putenv(name, os.environ[name])
            else:
                os.unsetenv(name)


def set_when_the_caller_starts_r(rinterface: Any, variables: Mapping[str, str]) -> None:
    """The caller's own rpy2 code needs R's variables too. It begins by starting R, as importing
    `rpy2.robjects` does, and that would have set them had R not been running already."""

    def setting(start: Callable[..., Any]) -> Callable[..., Any]:
        @wraps(start)
        def set_and_start(*arguments: Any, **options: Any) -> Any:
            os.environ.update(variables)
            return start(*arguments, **options)

        return set_and_start

    for name in {"initr", "initr_simple", "initr_checkenv"} & set(vars(rinterface)):
        setattr(rinterface, name, setting(getattr(rinterface, name)))


@contextmanager
def output_to_stderr() -> Iterator[None]:
    """A user's .Rprofile runs before rpy2 takes over R's output, and may print."""
    with ExitStack() as stack:
        with suppress(OSError, AttributeError, ValueError):  # a process may have no console
            sys.stdout.flush()
            saved = os.dup(1)
            stack.callback(os.close, saved)
            stack.callback(os.dup2, saved, 1)
            os.dup2(2, 1)
        yield


def library_version(name: str) -> str | None:
    try:
        return metadata.version(name)
    except metadata.PackageNotFoundError:
        return None


def explain_failure(error: BaseException) -> str:
    is_old = (library_version("rpy2") or "").startswith("3.5.")
    if isinstance(error, ModuleNotFoundError) and error.name == "rpy2":
        cause = "rpy2 is not installed."
    elif "SexpVectorCCompatible" in str(error) or (is_old and library_version("rpy2-rinterface")):
        cause = "The files of rpy2 3.5 and 3.6 are mixed, as installing one over the other does."
    elif "R_getVar" in str(error):
        cause = "This rpy2 needs R 4.5 or later (it looks for the symbol R_getVar)."
    else:
        said = _what_r_says_alone() or str(error) or type(error).__name__
        return f"rpy2 could not start R: {' '.join(said.split()).rstrip('.')}.{SEE_DOCTOR}"
    return f"{cause} {reinstall_advice()}"


def _what_r_says_alone() -> str:
    """rpy2 ignores the failure of the R that it asks for variables, and trips over the answer."""
    try:
        alone = subprocess.run(
            [rscript(), "-e", "0"], capture_output=True, text=True, errors="replace"
        )
    except OSError as error:
        return str(error)
    return alone.stderr + alone.stdout if alone.returncode else ""


def reinstall_advice() -> str:
    """rpy2 3.6 is three distributions in one folder, so all must go before another comes."""
    if conda.own_r_home():
        return (
            "This is a conda environment, which pip would damage. Make it anew: in a checkout, "
            "delete .venv and run `make setup`. On an offline server, unpack the file again."
        )
    python = f'"{sys.executable}"' if " " in sys.executable else sys.executable
    requirement = "rpy2" if r_version() >= (4, 5) else '"rpy2<3.6"'
    steps = ["pip uninstall -y rpy2 rpy2-rinterface rpy2-robjects", f"pip install {requirement}"]
    if library_version("pip") is None:
        steps.insert(0, "ensurepip")
    command = " && ".join(f"{python} -m {step}" for step in steps)
    return f"To install an rpy2 that suits your R, run: {command}"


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
