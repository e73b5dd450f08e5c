"""The private library, which only ever receives whole packages."""

import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import psutil

from ..errors import SetupError
from . import rscript
from .paths import private_library


@contextmanager
def workspace() -> Iterator[Path]:
    """Inside the library, so that a finished package arrives by one rename. R does not see it."""
    library = private_library()
    try:
        library.mkdir(parents=True, exist_ok=True)
        for old in library.glob(".staging-*-*"):
            if not psutil.pid_exists(int(old.name.split("-")[1])):
                shutil.rmtree(old, ignore_errors=True)
        folder = tempfile.TemporaryDirectory(prefix=f".staging-{os.getpid()}-", dir=library)
    except OSError as error:
        raise SetupError(
            f"The library {library} cannot be written ({error.strerror}). "
            "Set LYL_R_LIBRARY to a folder of yours."
        ) from None
    with folder as path:
        yield Path(path)


def install(package: str, work: Path, *steps: tuple[object, ...]) -> None:
    """Run commands of install.R against a staging library, then move in what they built."""
    staging = Path(tempfile.mkdtemp(dir=work))
    for command, *arguments in steps:
        finished = rscript.run(str(command), staging, *arguments)
    if not (staging / package / "Meta" / "package.rds").exists():
        raise SetupError(
            f"R could not install {package}:\n{rscript.last_lines(finished)}\n"
            "Building needs a C compiler and R's headers (Debian and Ubuntu: r-base-dev; macOS: "
            "Xcode's command line tools; Windows: Rtools), and the packages that R names above."
        )
    # The package itself last, so that it is never there without what it imports.
    for built in sorted(staging.iterdir(), key=lambda path: path.name == package):
        if (built / "Meta" / "package.rds").exists():
            target = private_library() / built.name
            if target.exists():
                target.rename(staging / f".replaced-{built.name}")
            built.rename(target)
