"""The versions in use, and how they differ from the lock."""

import json
import platform
from functools import cache
from typing import Any

from ..errors import SetupError
from ..version import __version__
from . import session
from .paths import backend_folder
from .start import library_version

FOREST_PACKAGE = "randomForestSRC"
READER_PACKAGE = "haven"
SLIM_BUILD = (
    "the slim build: the same code, with the R requirement lowered to 4.2 and the imports for "
    "drawing trees removed"
)
PYTHON_LIBRARIES = ("numpy", "pandas", "scipy", "rpy2", "joblib")


def read_lock() -> dict[str, Any]:
    return json.loads((backend_folder() / "renv.lock").read_text(encoding="utf-8"))


def describe_r(version: str, packages: dict[str, tuple[str, str] | None]) -> dict[str, Any]:
    """`packages` gives each one's version and imports, or None where it is missing."""
    forest = packages[FOREST_PACKAGE]
    build = None if forest is None else "upstream" if "DiagrammeR" in forest[1] else "slim"
    return {
        "R": version,
        "r_packages": {name: found and found[0] for name, found in packages.items()},
        "randomForestSRC_build": build,
    }


@cache
def r_versions() -> dict[str, Any]:
    found = session.call("session", "versions", packages=list(read_lock()["Packages"]))
    packages = {
        name: fields and (fields["version"][0], fields["imports"][0])
        for name, fields in found["packages"].items()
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


def fitting_versions(release: str) -> dict[str, Any]:
    """Those that decide a fit's numbers, where `release` last changed them on our side."""
    found = versions()
    packages = {name: one for name, one in found["r_packages"].items() if name != READER_PACKAGE}
    return {**found, "lyl_rbridge": release, "r_packages": packages}


def lock_differences(found: dict[str, Any]) -> list[str]:
    lock = read_lock()
    locked = {name: entry["Version"] for name, entry in lock["Packages"].items()}
    used = {"R": found["R"], **found["r_packages"]}
    differences = [
        f"{name} is {used[name] or 'missing'}; the lock has {version}"
        for name, version in {"R": lock["R"]["Version"], **locked}.items()
        if used[name] != version
    ]
    if found["randomForestSRC_build"] == "slim":
        differences.append(f"{FOREST_PACKAGE} is {SLIM_BUILD}")
    return differences


def require_lock() -> None:
    if differences := lock_differences(r_versions()):
        raise SetupError(
            f"--strict refuses an environment that differs from the lock: {'; '.join(differences)}."
            " Use the container image, which matches it, or leave out --strict."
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
