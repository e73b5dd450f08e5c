"""Running `r_backend/install.R` in a separate R, which works even where rpy2 does not."""

import os
import subprocess
from typing import Any

import joblib

from ..errors import SetupError
from .paths import backend_folder, private_library, rscript
from .versions import describe_r, read_lock


def run(command: str, *arguments: object) -> subprocess.CompletedProcess[str]:
    script = backend_folder() / "install.R"
    words = [rscript(), script, command, private_library(), *arguments]
    environment = {**os.environ, "MAKEFLAGS": f"-j{joblib.cpu_count()}"}
    return subprocess.run(
        list(map(str, words)), capture_output=True, text=True, errors="replace", env=environment
    )


def ask(command: str, *arguments: object) -> str:
    """The last line printed, since a user's .Rprofile may print before it."""
    finished = run(command, *arguments)
    if finished.returncode:
        raise SetupError(f"R failed: {last_lines(finished)}")
    return finished.stdout.strip().splitlines()[-1]


def last_lines(finished: subprocess.CompletedProcess[str]) -> str:
    return "\n".join((finished.stdout + finished.stderr).strip().splitlines()[-25:])


def installed() -> dict[str, Any]:
    names = list(read_lock()["Packages"])
    found = {
        fields[0]: fields[1:] for fields in map(str.split, ask("installed", *names).split(";"))
    }
    packages = {
        name: (found[name][0], "".join(found[name][1:])) if name in found else None
        for name in names
    }
    return describe_r(found["R"][0], packages)
