"""A study's folder: the main analysis at the top, and each variant in `analyses/`."""

from collections.abc import Iterable
from pathlib import Path

from .folder import RESULT_FILES, STUDY_FILE, VARIANTS, check_folder, folder_names

_OWN_FILES = (STUDY_FILE, *(f"comparison.{kind}" for kind in ("csv", "png", "svg", "pdf")))


def check_study_folder(folder: Path, names: Iterable[str]) -> None:
    check_folder(folder, (*RESULT_FILES, *_OWN_FILES))
    for own in folder_names(names).values():
        check_folder(folder / VARIANTS, ())
        check_folder(folder / VARIANTS / own)
