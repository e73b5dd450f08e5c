"""`lyl setup`: installing what is missing of the locked R packages, in a private library."""

import os
import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import psutil
from packaging.version import Version

from ..errors import InputError, SetupError
from . import conda, rscript, slim
from .paths import private_library, r_version
from .versions import (
    BOOSTER_PACKAGE,
    FOREST_PACKAGE,
    SLIM_BUILD,
    lock_differences,
    python_versions,
    read_lock,
)

UNREACHABLE, ABSENT = "unreachable", "absent"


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


def set_up(tarball: Path | None = None, allow_newer: bool = False, upstream: bool = False) -> None:
    if r_version() < (4, 2):
        raise SetupError("R is {}.{}. Install R 4.2 or later.".format(*r_version()))
    if tarball is not None and not tarball.is_file():
        raise InputError(f"There is no file {str(tarball)!r}. Give the tarball's path.")
    found = rscript.installed()
    for package, version in found["r_packages"].items():
        if version is None and package != FOREST_PACKAGE:
            _install_current(package)
    version, locked = found["r_packages"][FOREST_PACKAGE], read_lock().forest_source.version
    suits = version == locked or (version and allow_newer and _is_newer(version, locked))
    if _comes_with_conda(FOREST_PACKAGE):
        if tarball:
            _say(f"{tarball.name} was not installed: this environment's own {version} comes first.")
    elif tarball or not suits or (upstream and found["randomForestSRC_build"] != "upstream"):
        with workspace() as work:
            _install_forest(work, tarball, allow_newer, upstream, has_one=version is not None)
    print(f"R {found['R']}, with the private library {private_library()}")
    differences = lock_differences({**python_versions(), **rscript.installed()})
    print("Differences from the lock:" if differences else "The environment matches the lock.")
    for difference in differences:
        print(f"  {difference}")


def _comes_with_conda(package: str) -> bool:
    home = conda.own_r_home()
    return home is not None and (home / "library" / package).is_dir()


def _is_newer(version: str, other: str) -> bool:
    return Version(version.replace("-", ".")) > Version(other.replace("-", "."))


def _say(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


def _install_current(package: str) -> None:
    """Only randomForestSRC is held to its version; the others' are recorded in each result."""
    remedy = f"Install it with your system's packages (Debian: r-cran-{package})."
    if package == BOOSTER_PACKAGE:  # Debian 12 has none
        remedy = "Build its source from CRAN with `R CMD INSTALL`, which needs a C++17 compiler."
    if conda.own_r_home():
        remedy = f"{conda.install_advice(f'r-{package}')}."
    if rscript.ask("served", package) in (UNREACHABLE, ABSENT):
        _say(f"Warning: {package} is missing and CRAN does not serve it here. {remedy}")
        return
    wait = " This takes several minutes." if package == BOOSTER_PACKAGE else ""
    _say(f"Installing {package} from CRAN.{wait}")
    try:
        with workspace() as work:
            install(package, work, ("from_repository", package))
    except SetupError as error:
        _say(f"Warning: {error}\nAll else works without it. {remedy}")


def _install_forest(
    work: Path, tarball: Path | None, allow_newer: bool, upstream: bool, has_one: bool
) -> None:
    locked = read_lock().forest_source.version
    if tarball is None and rscript.ask("binary", FOREST_PACKAGE) == locked:
        _say(
            f"Installing CRAN's binary of {FOREST_PACKAGE} {locked}. The checksum is the source's."
        )
        install(FOREST_PACKAGE, work, ("as_binary", FOREST_PACKAGE))
        return
    tarball = tarball or _download(work, allow_newer)
    if tarball is None:
        outcome = "is left as it is" if has_one else "is not installed, and `rf` will not run"
        _say(
            f"Warning: CRAN is out of reach, so {FOREST_PACKAGE} {outcome}. The other learners "
            f"work. Fetch {FOREST_PACKAGE}_{locked}.tar.gz and run `lyl setup --from FILE`."
        )
        return
    source, version = _verified_source(tarball, work, allow_newer)
    if upstream:
        _say(f"Installing the untouched {FOREST_PACKAGE} {version} and what it imports.")
        names = [one.split("(")[0].strip() for one in slim.imports(source)]
        install(FOREST_PACKAGE, work, ("from_repository", *names), ("from_source", source))
    else:
        _say(f"Installing {FOREST_PACKAGE} {version} as {SLIM_BUILD}. This takes about a minute.")
        slim.make_slim(source)
        install(FOREST_PACKAGE, work, ("from_source", source))


def _download(work: Path, allow_newer: bool) -> Path | None:
    """The locked version, from CRAN or its archive. None if CRAN is out of reach."""
    served, locked = rscript.ask("served", FOREST_PACKAGE), read_lock().forest_source.version
    if served == UNREACHABLE:
        return None
    paths = [
        f"{folder}{FOREST_PACKAGE}_{locked}.tar.gz" for folder in ("", f"Archive/{FOREST_PACKAGE}/")
    ]
    has_newer = served != ABSENT and _is_newer(served, locked)
    if has_newer and allow_newer:
        paths.append(f"{FOREST_PACKAGE}_{served}.tar.gz")
    for path in paths:
        target = work / Path(path).name
        if rscript.run("download", path, target).returncode == 0:
            return target
    newer = f"give --allow-newer to take {served}, or " if has_newer and not allow_newer else ""
    raise SetupError(
        f"The repository does not serve {FOREST_PACKAGE} {locked}, nor does its archive. "
        f"Try again, {newer}fetch the tarball elsewhere and run `lyl setup --from FILE`."
    )


def _verified_source(tarball: Path, work: Path, allow_newer: bool) -> tuple[Path, str]:
    source = slim.unpack(tarball, work / "source")
    locked, version = read_lock().forest_source.version, slim.description_field(source, "Version")
    checksum = slim.contents_checksum(source)
    if checksum == read_lock().forest_source.contents_checksum and version == locked:
        _say(f"{tarball.name} has the lock's checksum.")
    elif not _is_newer(version, locked):
        raise SetupError(
            f"{tarball.name} is {version} with the checksum {checksum}, and the lock has "
            f"{read_lock().forest_source.contents_checksum} for {locked}. Nothing was installed. "
            "Fetch the source of that version again."
        )
    elif allow_newer:
        _say(f"Warning: taking the newer {version} for the locked {locked}. It has no checksum.")
    else:
        raise SetupError(
            f"{tarball.name} is {version}, not the locked {locked}. See --allow-newer."
        )
    return source, version
