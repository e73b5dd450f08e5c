"""`lyl setup`: installing what is missing of the locked R packages."""

import sys
from pathlib import Path

from ..errors import InputError, SetupError
from . import library, rscript, slim
from .paths import private_library, r_version, version_numbers
from .versions import FOREST_PACKAGE, SLIM_BUILD, lock_differences, read_lock

UNREACHABLE, ABSENT = "unreachable", "absent"


def set_up(tarball: Path | None = None, allow_newer: bool = False, upstream: bool = False) -> None:
    if r_version() < (4, 2):
        raise SetupError("R is {}.{}. Install R 4.2 or later.".format(*r_version()))
    if tarball is not None and not tarball.is_file():
        raise InputError(f"There is no file {str(tarball)!r}. Give the tarball's path.")
    found = rscript.installed()
    for package, version in found["r_packages"].items():
        if version is None and package != FOREST_PACKAGE:
            _install_current(package)
    version, locked = found["r_packages"][FOREST_PACKAGE], _locked("Version")
    suits = version == locked or (version and allow_newer and _is_newer(version, locked))
    if tarball or not suits or (upstream and found["randomForestSRC_build"] != "upstream"):
        with library.workspace() as work:
            _install_forest(work, tarball, allow_newer, upstream, has_one=version is not None)
    print(f"R {found['R']}, with the private library {private_library()}")
    differences = lock_differences(rscript.installed())
    print("Differences from the lock:" if differences else "The environment matches the lock.")
    for difference in differences:
        print(f"  {difference}")


def _locked(field: str) -> str:
    return read_lock()["Packages"][FOREST_PACKAGE][field]


def _is_newer(version: str, other: str) -> bool:
    return version_numbers(version) > version_numbers(other)


def _say(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


def _install_current(package: str) -> None:
    """Only randomForestSRC is held to its version; the others' are recorded in each result."""
    remedy = f"Install it with your system's packages (Debian: r-cran-{package})."
    if rscript.ask("served", package) in (UNREACHABLE, ABSENT):
        _say(f"Warning: {package} is missing and CRAN does not serve it here. {remedy}")
        return
    _say(f"Installing {package} from CRAN.")
    try:
        with library.workspace() as work:
            library.install(package, work, ("from_repository", package))
    except SetupError as error:
        _say(f"Warning: {error}\nAll else works without it. {remedy}")


def _install_forest(
    work: Path, tarball: Path | None, allow_newer: bool, upstream: bool, has_one: bool
) -> None:
    locked = _locked("Version")
    if tarball is None and rscript.ask("binary", FOREST_PACKAGE) == locked:
        _say(
            f"Installing CRAN's binary of {FOREST_PACKAGE} {locked}. The checksum is the source's."
        )
        library.install(FOREST_PACKAGE, work, ("as_binary", FOREST_PACKAGE))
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
        pins = [f"{name}_{one['Version']}" for name, one in read_lock()["Packages"].items()]
        steps = [("from_repository", *names), ("as_locked", *pins), ("from_source", source)]
        library.install(FOREST_PACKAGE, work, *steps)
    else:
        _say(f"Installing {FOREST_PACKAGE} {version} as {SLIM_BUILD}. This takes about a minute.")
        slim.make_slim(source)
        library.install(FOREST_PACKAGE, work, ("from_source", source))


def _download(work: Path, allow_newer: bool) -> Path | None:
    """The locked version, from CRAN or its archive. None if CRAN is out of reach."""
    served, locked = rscript.ask("served", FOREST_PACKAGE), _locked("Version")
    if served == UNREACHABLE:
        return None
    paths = [
        f"{folder}{FOREST_PACKAGE}_{locked}.tar.gz" for folder in ("", f"Archive/{FOREST_PACKAGE}/")
    ]
    has_newer = _is_newer(served, locked)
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
    locked, version = _locked("Version"), slim.description_field(source, "Version")
    checksum = slim.contents_checksum(source)
    if checksum == _locked("ContentsSHA256") and version == locked:
        _say(f"{tarball.name} has the lock's checksum.")
    elif not _is_newer(version, locked):
        raise SetupError(
            f"{tarball.name} is {version} with the checksum {checksum}, and the lock has "
            f"{_locked('ContentsSHA256')} for {locked}. Nothing was installed. Fetch the source "
            "of that version again."
        )
    elif allow_newer:
        _say(f"Warning: taking the newer {version} for the locked {locked}. It has no checksum.")
    else:
        raise SetupError(
            f"{tarball.name} is {version}, not the locked {locked}. See --allow-newer."
        )
    return source, version
