"""What surrounds the start of the embedded R: the caller's environment, and failures."""

import os
import re
import sys
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from importlib import metadata

from ..errors import SetupError
from . import conda
from .paths import backend_folder, r_version

# R finds its own files through these for as long as it runs, and on Windows its libraries by PATH.
_NEEDED_BY_R = {"R_HOME", "R_ARCH", "R_DOC_DIR", "R_INCLUDE_DIR", "R_SHARE_DIR"}
_NEEDED_BY_R |= {"PATH"} if os.name == "nt" else set()


def prepare_environment() -> None:
    """Hide what stops rpy2 from reading R's variables: a profile's output, and values not UTF-8."""
    for name, value in list(os.environ.items()):
        if re.search("[\ud800-\udfff]", name + value):
            del os.environ[name]
    conda.isolate(os.environ)
    os.environ["LYL_PROFILE_USER"] = os.environ.get("R_PROFILE_USER", "")
    os.environ["R_PROFILE_USER"] = str(backend_folder() / "profile.R")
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
    for name in {*before, *os.environ, *set_by_r} - _NEEDED_BY_R - {""}:
        if name in before:
            os.environ[name] = before[name]
        else:
            os.environ.pop(name, None)
            os.unsetenv(name)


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
        cause = f"rpy2 could not start R: {error}."
    return f"{cause} {reinstall_advice()}"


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
