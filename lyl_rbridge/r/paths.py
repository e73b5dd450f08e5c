"""Where R, our R code and the private library are."""

import os
import platform
import re
import shutil
import subprocess
from functools import cache
from pathlib import Path

from ..errors import SetupError

NO_R = (
    "R was not found. Install R 4.2 or later (Debian and Ubuntu: `apt install r-base-dev`) and "
    "put it on the PATH, or set R_HOME. Then run `lyl setup`."
)


def backend_folder() -> Path:
    """Inside the package in a wheel; beside it in a checkout."""
    package = Path(__file__).resolve().parents[1]
    packaged = package / "r_backend"
    return packaged if packaged.is_dir() else package.parent / "r_backend"


def rscript() -> str:
    home = os.environ.get("R_HOME")
    found = shutil.which("Rscript", path=os.path.join(home, "bin") if home else None)
    if found is None:
        raise SetupError(f"R_HOME is {home!r}, which holds no R. {NO_R}" if home else NO_R)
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
    data = os.environ.get("XDG_DATA_HOME") or Path.home() / ".local" / "share"
    major, minor = r_version()
    return Path(data) / "lyl_rbridge" / f"R-{major}.{minor}-{platform.machine()}"
