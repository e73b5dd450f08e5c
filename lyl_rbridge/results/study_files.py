"""A study's folder: the main analysis at the top, and each variant in `analyses/`."""

import re
from collections.abc import Iterable, Mapping
from itertools import count
from pathlib import Path
from typing import Literal

from .comparison import MAIN, Analyses
from .folder import MANIFEST, RESULT_FILES, check_folder, write_folder
from .result import Result

STUDY_FILE, VARIANTS = "study.json", "analyses"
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


def write_study(
    folder: Path,
    results: Mapping[str, Result],
    analyses: Analyses,
    as_json: str,
    per_subject: bool,
    figure_format: Literal["svg", "pdf"],
) -> None:
    from .export import OfAStudy, write_result  # slow to import

    check_study_folder(folder, results)
    places = {name: f"{VARIANTS}/{own}" for name, own in folder_names(results).items()}
    subjects = results[MAIN]._per_subject() if per_subject else None
    whole = OfAStudy(analyses, places, {STUDY_FILE: as_json.encode()})
    write_result(folder, analyses.main, subjects, figure_format, whole)
    for name, place in places.items():
        results[name].write(folder / place, per_subject, figure_format)
    # A variant that the study no longer has must not pass as current.
    for manifest in folder.glob(f"{VARIANTS}/*/{MANIFEST}"):
        if f"{VARIANTS}/{manifest.parent.name}" not in places.values():
            write_folder(manifest.parent, {})
            if list(manifest.parent.iterdir()) == [manifest]:
                manifest.unlink()
                manifest.parent.rmdir()
