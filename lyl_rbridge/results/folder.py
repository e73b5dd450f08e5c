"""An output folder, in which only our own files are ever replaced."""

import hashlib
import json
import os
from collections.abc import Iterable, Mapping
from pathlib import Path

from ..atomic import write_atomically
from ..errors import InputError, listing
from .tables import TABLES

MANIFEST = ".lyl-files.json"
FIGURES = ["time_lost", "effect", "risk_effect", "separable", "curves", "importance", "subgroups"]
FIGURES += ["sensitivity", "overlap", "balance"]
PER_SUBJECT = "per_subject_SENSITIVE.csv"
RESULT_FILES = (
    *("result.json", "report.html", "balance.csv", "events.csv", "tables.xlsx", PER_SUBJECT),
    *(f"{table}.csv" for table in TABLES),
    *(f"{figure}.{kind}" for figure in FIGURES for kind in ("png", "svg", "pdf")),
)


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def _read_manifest(folder: Path) -> dict[str, list[str]]:
    try:
        files = json.loads((folder / MANIFEST).read_bytes())["files"]
        return {name: list(known) for name, known in files.items() if Path(name).name == name}
    except (OSError, ValueError, LookupError, TypeError, AttributeError):
        return {}


def _is_ours(path: Path, manifest: Mapping[str, list[str]]) -> bool:
    """A file that the user has edited since is theirs."""
    regular = path.is_file() and not path.is_symlink()
    return regular and _digest(path.read_bytes()) in manifest.get(path.name, [])


def check_folder(folder: Path, names: Iterable[str] = RESULT_FILES) -> None:
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file. Name a folder.")
    manifest = _read_manifest(folder)
    present = [name for name in names if os.path.lexists(folder / name)]
    if foreign := [name for name in present if not _is_ours(folder / name, manifest)]:
        raise InputError(
            f"{folder} holds {listing(foreign)}, which lyl did not write or which was edited "
            "since. Move it, or choose another folder."
        )


def write_folder(folder: Path, files: Mapping[str, bytes]) -> None:
    """Our files from an earlier run that this one lacks are removed, lest they pass as current."""
    check_folder(folder, files)
    old = _read_manifest(folder)
    new = {name: [_digest(content)] for name, content in files.items()}

    def record(manifest: Mapping[str, list[str]]) -> None:
        write_atomically(folder / MANIFEST, json.dumps({"format": 1, "files": manifest}).encode())

    try:
        folder.mkdir(parents=True, exist_ok=True)
        # Both versions count as ours until all are written, in case the run is killed between.
        record({name: old.get(name, []) + new.get(name, []) for name in old | new})
        for name, content in files.items():
            write_atomically(folder / name, content, private=name == PER_SUBJECT)
        for name in old.keys() - new.keys():
            if _is_ours(folder / name, old):
                (folder / name).unlink()
        record(new)
    except OSError as error:
        raise InputError(f"{folder} cannot be written: {error}. Choose another folder.") from None
