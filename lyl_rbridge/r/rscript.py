"""Running `scripts/install.R` in a separate R, which works even where rpy2 does not."""

import os
import subprocess
from typing import Any

import joblib

from ..errors import SetupError
from .paths import SCRIPTS, first_libraries, rscript
from .start import set_for_r
from .versions import describe_r, read_lock


def run(command: str, *arguments: object) -> subprocess.CompletedProcess[str]:
    libraries = os.pathsep.join(first_libraries())
    return run_script(SCRIPTS / "install.R", command, libraries, *arguments)


def run_script(*arguments: object) -> subprocess.CompletedProcess[str]:
    """Rscript with these arguments, from the same R as the embedded one."""
    environment = {**os.environ, "MAKEFLAGS": f"-j{joblib.cpu_count()}"}
    set_for_r(environment)
    words = list(map(str, [rscript(), *arguments]))
    return subprocess.run(words, capture_output=True, text=True, errors="replace", env=environment)


def ask(command: str, *arguments: object) -> str:
    """The last line printed, since a user's .Rprofile may print before it."""
    finished = run(command, *arguments)
    if finished.returncode:
        raise SetupError(f"R failed: {last_lines(finished)}")
    return finished.stdout.strip().splitlines()[-1]


def last_lines(finished: subprocess.CompletedProcess[str]) -> str:
    return "\n".join((finished.stdout + finished.stderr).strip().splitlines()[-25:])


def installed() -> dict[str, Any]:
    names = list(read_lock().r_packages)
    found = {
        fields[0]: fields[1:] for fields in map(str.split, ask("installed", *names).split(";"))
    }
    packages = {
        name: (found[name][0], "".join(found[name][1:])) if name in found else None
        for name in names
    }
    return describe_r(found["R"][0], packages)
