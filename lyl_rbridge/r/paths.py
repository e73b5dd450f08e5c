"""Where R, our R code and the private library are."""

import os
import platform
import re
import shutil
import subprocess
import sys
from functools import cache
from pathlib import Path

from ..errors import SetupError
from . import conda

SCRIPTS = Path(__file__).resolve().with_name("scripts")
NO_R = (
    "R was not found. Install R 4.2 or later (Debian and Ubuntu: `apt install r-base-dev`) and "
    "put it on the PATH, or set R_HOME. Then run `lyl setup`."
)


def rscript() -> str:
    """Of the R that rpy2 will embed: conda's, R_HOME's, the PATH's or the Windows registry's."""
    if own := conda.own_r_home():
        return str(own / "bin" / "Rscript")
    if home := os.environ.get("R_HOME"):
        if found := shutil.which("Rscript", path=os.path.join(home, "bin")):
            return found
        raise SetupError(f"R_HOME is {home!r}, which holds no R. {NO_R}")
    on_path = shutil.which("R")
    folders = [os.path.dirname(os.path.realpath(on_path))] if on_path else []
    if not on_path and sys.platform == "win32":  # where R's installer leaves the PATH alone
        from rpy2.situation import r_home_from_registry

        folders = [os.path.join(home, "bin")] if (home := r_home_from_registry()) else []
    found = shutil.which("Rscript", path=os.pathsep.join([*folders, os.environ.get("PATH", "")]))
    if found is None or not folders:
        raise SetupError(NO_R)
    return found


@cache
def r_version() -> tuple[int, int]:
    printed = subprocess.run([rscript(), "--version"], capture_output=True, text=True)
    found = re.search(r"(\d+)\.(\d+)\.\d+", printed.stdout + printed.stderr)
    if found is None:
        raise SetupError(f"`Rscript --version` gave no version. {NO_R}")
    return int(found[1]), int(found[2])


def private_library() -> Path:
    """Compiled packages suit one minor version of R on one kind of processor."""
    if chosen := os.environ.get("LYL_R_LIBRARY"):
        return Path(chosen).expanduser().resolve()
    # Path.home() and platformdirs both stop where a container's user has no name.
    data = os.environ.get("XDG_DATA_HOME") or os.path.expanduser("~/.local/share")
    major, minor = r_version()
    return Path(data) / "lyl_rbridge" / f"R-{major}.{minor}-{platform.machine()}"


def first_libraries() -> list[str]:
    """Where R looks before its usual libraries. Nothing may hide a conda environment's packages."""
    own = conda.own_r_home()
    return [*([str(own / "library")] if own else []), str(private_library())]
