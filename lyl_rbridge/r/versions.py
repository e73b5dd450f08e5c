"""The versions in use, and how they differ from the lock."""

import json
import platform
from functools import cache
from typing import Any

from ..errors import SetupError, listing
from ..version import __version__
from . import session
from .paths import backend_folder
from .start import library_version

FOREST_PACKAGE = "randomForestSRC"
READER_PACKAGE = "haven"
IMPUTER_PACKAGE = "mice"
SLIM_BUILD = (
    "the slim build: the same code, with the R requirement lowered to 4.2 and the imports for "
    "drawing trees removed"
)
# Those that we call. The lock also has all that they load.
R_PACKAGES: tuple[str, ...] = ("glmnet", READER_PACKAGE, "mgcv", IMPUTER_PACKAGE, FOREST_PACKAGE)
R_PACKAGES += ("ranger", "survival")
PYTHON_LIBRARIES = ("numpy", "pandas", "scipy", "rpy2", "joblib", "rpy2-rinterface")
# renv's format has no place for these. Before 3.6, rpy2-rinterface is a part of rpy2.
LOCKED_BRIDGE = {"rpy2": "3.5.17", "rpy2-rinterface": None}


def read_lock() -> dict[str, Any]:
    return json.loads((backend_folder() / "renv.lock").read_text(encoding="utf-8"))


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
    names = list(read_lock()["Packages"])
    found = session.call("session", "versions", packages=names)
    packages = {
        name: (version, imports) if version else None
        for name, version, imports in zip(names, found["versions"], found["imports"])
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
    unkeyed = {READER_PACKAGE, "rpy2-rinterface", *([] if imputing else [IMPUTER_PACKAGE])}
    for group in ("r_packages", "python_packages"):
        keyed[group] = {name: one for name, one in found[group].items() if name not in unkeyed}
    return {**keyed, "lyl_rbridge": release}


def lock_differences(found: dict[str, Any]) -> list[str]:
    """`found` describes R. A dependency that is missing is one that this build does not need."""
    lock = read_lock()
    locked = {name: entry["Version"] for name, entry in lock["Packages"].items()}
    locked.update(LOCKED_BRIDGE, R=lock["R"]["Version"])
    bridge = {name: python_versions()["python_packages"][name] for name in LOCKED_BRIDGE}
    differences = [
        f"{name} is {version or 'missing'}; the lock has {locked[name] or 'none'}"
        for name, version in {"R": found["R"], **found["r_packages"], **bridge}.items()
        if version != locked[name]
    ]
    if others := [
        f"{name} {version} for {locked[name]}"
        for name, version in found["r_dependencies"].items()
        if version != locked[name]
    ]:
        differences.append(f"among the dependencies, {listing(others, 3, quoted=False)}")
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
