"""A study's folder: the main analysis at the top, and each variant in `analyses/`."""

import re
from collections.abc import Iterable
from itertools import count
from pathlib import Path

from .comparison import MAIN
from .folder import RESULT_FILES, VARIANTS, check_folder

STUDY_FILE = "study.json"
_OWN_FILES = (STUDY_FILE, *(f"comparison.{kind}" for kind in ("csv", "png", "svg", "pdf")))


def folder_names(analyses: Iterable[str]) -> dict[str, str]:
    """Each variant's. Where names differ only in signs or past the 60th letter, the later ones
    are numbered."""
    plain = {
        name: re.sub(r"[\W_]+", "-", name.casefold())[:60].strip("-") or "unnamed"
        for name in analyses
        if name != MAIN
    }
    folders: dict[str, str] = {}
    for name, folder in plain.items():
        if folder in folders.values():
            taken = {*plain.values(), *folders.values()}
            folder = next(one for number in count(2) if (one := f"{folder}-{number}") not in taken)
        folders[name] = folder
    return folders


def check_study_folder(folder: Path, names: Iterable[str]) -> None:
    check_folder(folder, (*RESULT_FILES, *_OWN_FILES))
    for own in folder_names(names).values():
        check_folder(folder / VARIANTS, ())
        check_folder(folder / VARIANTS / own)
