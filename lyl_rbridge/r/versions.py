"""The versions in use, and how they differ from the lock."""

import platform
import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from packaging.version import Version

from ..core.options import option
from ..errors import SetupError, listing
from ..version import __version__
from . import conda, session
from .start import library_version

LOCK_FILE = Path(__file__).resolve().parents[1] / "environment.lock"
SLIM_BUILD = (
    "the slim build: the same code, with the R requirement lowered to 4.2 and the imports for "
    "drawing trees removed"
)
FOREST_PACKAGE = "randomForestSRC"
READER_PACKAGE = "haven"
IMPUTER_PACKAGE = "mice"
BOOSTER_PACKAGE = "lightgbm"
# Those that we call. The lock also has all that they load.
R_PACKAGES: tuple[str, ...] = ("glmnet", READER_PACKAGE, "mgcv", IMPUTER_PACKAGE, FOREST_PACKAGE)
R_PACKAGES += (BOOSTER_PACKAGE, "ranger", "survival")
# The first version with every function that we call.
OLDEST = {BOOSTER_PACKAGE: "4.4.0"}
PYTHON_LIBRARIES = ("numpy", "pandas", "scipy", "rpy2", "joblib", "rpy2-rinterface")


@dataclass(frozen=True)
class SourceTarball:
    version: str
    contents_checksum: str


@dataclass(frozen=True)
class Lock:
    """Of what an analysis runs on. The tools for tests and notebooks are left out."""

    builds: dict[str, tuple[str, str]]
    r_packages: dict[str, str]
    python_libraries: dict[str, str]
    forest_source: SourceTarball


@cache
def read_lock() -> Lock:
    lines = [line.split() for line in LOCK_FILE.read_text(encoding="utf-8").splitlines()]
    builds = {}
    libraries: dict[str, dict[str, str]] = {"R": {}, "python": {}}
    for _, spec, _, *held in (line for line in lines if line[:1] == ["run"]):
        name, version, build = spec.split("=")
        builds[name] = version, build
        for language, library, version in (re.split("[:=]", one) for one in held):
            libraries[language][library] = version
    _, spec, checksum = next(line for line in lines if line[:1] == ["source"])
    source = SourceTarball(spec.split("=")[1], checksum)
    return Lock(builds, libraries["R"], libraries["python"], source)


def lock_differences(found: dict[str, Any]) -> list[str]:
    """`found` has the versions that a result records."""
    lock = read_lock()
    locked = {**lock.python_libraries, **lock.r_packages}
    locked.update(R=lock.builds["r-base"][0], Python=lock.builds["python"][0])
    main = {"R": found["R"], **found["r_packages"]}
    main.update(Python=found["python"], **found["python_packages"])
    differences = [
        f"{name} is {version or 'missing'}; the lock has {locked[name]}"
        for name, version in main.items()
        if version != locked.get(name)
    ]
    if others := _other_versions(found["r_dependencies"], lock.r_packages):
        differences.append(f"among R's other packages, {listing(others, 3, quoted=False)}")
    if found["randomForestSRC_build"] == "slim":
        differences.append(f"randomForestSRC is {SLIM_BUILD}")
    if conda.own_r_home() is None:
        return [*differences, "R and Python are not the builds of conda-forge that the lock pins"]
    # conda's records do not show what pip has put over them, or PYTHONPATH before them.
    libraries = {name: library_version(name) for name in lock.python_libraries if name not in main}
    if others := _other_versions(libraries, lock.python_libraries):
        differences.append(f"among Python's other libraries, {listing(others, 3, quoted=False)}")
    builds = {"-".join((name, *build)) for name, build in lock.builds.items()}
    if missing := sorted(builds - conda.installed_builds()):
        differences.append(f"conda has not installed {listing(missing, 3, quoted=False)}")
    return differences


def _other_versions(found: Mapping[str, str | None], locked: dict[str, str]) -> list[str]:
    return [
        f"{name} {version} for {locked[name]}"
        for name, version in found.items()
        if version and version != locked.get(name, version)
    ]


def describe_r(version: str, packages: dict[str, tuple[str, str] | None]) -> dict[str, Any]:
    """`packages` gives each one's version and imports, or None where it is missing."""
    forest = packages[FOREST_PACKAGE]
    build = None if forest is None else "upstream" if "DiagrammeR" in forest[1] else "slim"
    installed = {name: found[0] for name, found in packages.items() if found}
    return {
        "R": version,
        "r_packages": {name: installed.pop(name, None) for name in R_PACKAGES},
        "r_dependencies": installed,
        "randomForestSRC_build": build,
    }


@cache
def r_versions() -> dict[str, Any]:
    names = list(read_lock().r_packages)
    found = session.call("session", "versions", packages=names)
    packages = {
        name: (version, imports) if version else None
        for name, version, imports in zip(names, found["versions"], found["imports"], strict=True)
    }
    return describe_r(found["R"][0], packages)


@cache
def python_versions() -> dict[str, Any]:
    return {
        "lyl_rbridge": __version__,
        "python": platform.python_version(),
        "python_packages": {name: library_version(name) for name in PYTHON_LIBRARIES},
    }


def versions() -> dict[str, Any]:
    return {**python_versions(), **r_versions()}


def fitting_versions(release: str, imputing: bool = False) -> dict[str, Any]:
    """What checkpoints are keyed by, where `release` last changed their numbers on our side.

    Any entry added here would part every stored checkpoint from its key.
    """
    found = versions()
    keyed = {name: one for name, one in found.items() if name != "r_dependencies"}
    # A booster's version is in its own identity.
    unkeyed = {BOOSTER_PACKAGE, READER_PACKAGE, "rpy2-rinterface"}
    unkeyed |= set() if imputing else {IMPUTER_PACKAGE}
    for group in ("r_packages", "python_packages"):
        keyed[group] = {name: one for name, one in found[group].items() if name not in unkeyed}
    return {**keyed, "lyl_rbridge": release}


def require_lock() -> None:
    if differences := lock_differences(versions()):
        raise SetupError(
            f"{option('strict', True)} refuses an environment that differs from the lock: "
            f"{'; '.join(differences)}. Leave out {option('strict', True)}, or use the pinned "
            "environment: `make setup` installs it where micromamba, mamba or conda is at hand, "
            "and `make pack` and `make image` carry it."
        )


def is_installed(package: str) -> bool:
    return r_versions()["r_packages"][package] is not None


def require_package(package: str, otherwise: str = "or choose other learners") -> None:
    if not is_installed(package):
        offline = ", or `lyl setup --from FILE` with its tarball on a server without internet"
        raise SetupError(
            f"The R package {package} is not installed. Run `lyl setup`"
            f"{offline if package == FOREST_PACKAGE else ''}, {otherwise}."
        )
    version = r_versions()["r_packages"][package]
    if package in OLDEST and Version(version) < Version(OLDEST[package]):
        raise SetupError(
            f"The R package {package} is version {version}, and {OLDEST[package]} or later is "
            f"needed. Upgrade it in R, {otherwise}."
        )
