"""A conda environment with an R of its own. Its rpy2 and its packages work with no other."""

import os
import sys
from collections.abc import MutableMapping
from pathlib import Path

# Through these, a shell or a cluster's module brings in another R's files or packages.
_OF_ANOTHER_R = (
    *("RHOME", "R_ARCH", "R_DOC_DIR", "R_INCLUDE_DIR", "R_SHARE_DIR", "R_LD_LIBRARY_PATH"),
    *("R_LIBS", "R_DEFAULT_PACKAGES", "R_SCRIPT_DEFAULT_PACKAGES"),
)
_STARTUP_FILES = ("R_ENVIRON", "R_ENVIRON_USER", "R_PROFILE", "R_PROFILE_USER")


def own_r_home() -> Path | None:
    """None where this Python is not conda's, or has no R beside it."""
    prefix = Path(sys.base_prefix)
    home = prefix / "lib" / "R"
    return home if (prefix / "conda-meta").is_dir() and (home / "bin").is_dir() else None


def isolate(variables: MutableMapping[str, str]) -> None:
    """Change these variables so that R starts from the environment alone, if it has its own."""
    if (home := own_r_home()) is None:
        return
    for name in _OF_ANOTHER_R:
        variables.pop(name, None)
    variables.update(dict.fromkeys(_STARTUP_FILES, os.devnull))
    variables.update(R_HOME=str(home), R_LIBS_USER="NULL", R_LIBS_SITE="NULL")
    # R's launcher is a shell script, and a batch job's PATH may lack the tools that it calls.
    variables["PATH"] = os.pathsep.join(filter(None, [variables.get("PATH"), os.defpath]))


def installed_builds() -> set[str]:
    """Each as name-version-build."""
    return {record.stem for record in Path(sys.base_prefix).glob("conda-meta/*.json")}


def install_advice(package: str) -> str:
    """pip and CRAN would build against the wrong libraries, or overwrite conda's files."""
    command = f'micromamba install -p "{sys.base_prefix}" -c conda-forge {package.lower()}'
    return f"Run `{command}`, or the same with conda"
