"""The lock, and how an environment differs from it."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from ..errors import listing
from . import conda
from .start import library_version

LOCK_FILE = Path(__file__).resolve().parents[1] / "environment.lock"
SLIM_BUILD = (
    "the slim build: the same code, with the R requirement lowered to 4.2 and the imports for "
    "drawing trees removed"
)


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
