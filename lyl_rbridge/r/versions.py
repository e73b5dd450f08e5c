"""The versions in use."""

import platform
from functools import cache
from typing import Any

from ..core.options import option
from ..errors import SetupError
from ..version import __version__
from . import session
from .lock import lock_differences, read_lock
from .start import library_version

FOREST_PACKAGE = "randomForestSRC"
READER_PACKAGE = "haven"
IMPUTER_PACKAGE = "mice"
BOOSTER_PACKAGE = "lightgbm"
# Those that we call. The lock also has all that they load.
R_PACKAGES: tuple[str, ...] = ("glmnet", READER_PACKAGE, "mgcv", IMPUTER_PACKAGE, FOREST_PACKAGE)
R_PACKAGES += (BOOSTER_PACKAGE, "ranger", "survival")
PYTHON_LIBRARIES = ("numpy", "pandas", "scipy", "rpy2", "joblib", "rpy2-rinterface")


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
