"""An output folder. It holds one whole run, and only our own files are ever replaced."""

import hashlib
import json
import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from ..common.atomic import (
    PARTIAL_FILES,
    PRIVATE,
    READABLE,
    explaining_unwritable,
    staged,
    write_atomically,
)
from ..document.tables import TABLES
from ..errors import InputError, concerning, listing

MANIFEST = ".lyl-files.json"
LOCK = ".lyl-writing"
UNFINISHED = "UNFINISHED.txt"
VARIANTS = "analyses"
_WHY_UNFINISHED = (
    "A run was stopped while it replaced the files here, so they may be from two runs. Do not use "
    "or share them. Run the command again."
)
# Writing takes a second or two, so a lock held this long is that of a run which was killed.
SECONDS_UNTIL_STALE = 60.0
FIGURES = ["time_lost", "effect", "risk_effect", "separable", "curves", "importance", "subgroups"]
FIGURES += ["sensitivity", "overlap", "balance", "flow", "effect_curves", "benefit_groups"]
FIGURES += ["loss_sensitivity", "adherence"]
PER_SUBJECT = "per_subject_SENSITIVE.csv"
RESULT_FILES = (
    *("result.json", "report.html", "balance.csv", "events.csv", "tables.xlsx", PER_SUBJECT),
    *("index.html", "paper_tables.html"),
    *(f"{table}.csv" for table in TABLES),
    *(f"{figure}.{kind}" for figure in FIGURES for kind in ("png", "svg", "pdf")),
)

# By the subfolder, which is "" at the top, and then by name.
Files = Mapping[str, Mapping[str, bytes]]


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


@concerning("no data")
def check_folder(folder: Path, names: Iterable[str] = RESULT_FILES) -> None:
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file. Name a folder.")
    if (folder / LOCK).exists():
        return  # another run's files are half replaced; they are checked again before we write
    _refuse_foreign_files(folder, names)


def _refuse_foreign_files(folder: Path, names: Iterable[str]) -> None:
    manifest = _read_manifest(folder)
    present = [name for name in names if os.path.lexists(folder / name)]
    if foreign := [name for name in present if not _is_ours(folder / name, manifest)]:
        raise InputError(
            f"{folder} holds {listing(foreign)}, which lyl did not write or which was edited "
            "since. Move it, or choose another folder."
        )


def our_files(folder: Path) -> set[Path]:
    """All that the next run replaces or removes."""
    found = {folder / LOCK, folder / UNFINISHED}
    for place in _places(folder):
        manifest = _read_manifest(place)
        found |= {place / name for name in manifest if _is_ours(place / name, manifest)}
        found |= {place / MANIFEST, *place.glob(PARTIAL_FILES)}
    return found


def _places(folder: Path) -> list[Path]:
    """The top, and the folder of each variant that a study wrote."""
    return [folder, *sorted(one.parent for one in folder.glob(f"{VARIANTS}/*/{MANIFEST}"))]


def refuse_unfinished(file: Path) -> None:
    folder = file.absolute().parent
    for top in [folder, *([folder.parents[1]] if folder.parent.name == VARIANTS else [])]:
        if (top / UNFINISHED).exists() and file.name in _read_manifest(folder):
            raise InputError(f"{top} is unfinished. {_WHY_UNFINISHED}")


def write_folder(folder: Path, files: Files, permissions: int = READABLE) -> None:
    """Our files from an earlier run that this one lacks are removed, lest they pass as current."""
    check_folder(folder, ())
    with explaining_unwritable(folder):
        folder.mkdir(parents=True, exist_ok=True)
        with _sole_writer(folder):
            wanted = {folder / place: own for place, own in files.items()}
            _replace_files(folder, {place: {} for place in _places(folder)} | wanted, permissions)


@contextmanager
def _sole_writer(folder: Path) -> Iterator[None]:
    """By a file's existence, since many clusters' shared disks have no locks of their own."""
    from filelock import SoftFileLock, Timeout  # slow to import

    lock = SoftFileLock(folder / LOCK)
    try:
        lock.acquire(SECONDS_UNTIL_STALE)
    except Timeout:
        (folder / LOCK).unlink(missing_ok=True)
        lock.acquire(SECONDS_UNTIL_STALE)
    try:
        yield
    finally:
        lock.release()


def _replace_files(top: Path, files: Mapping[Path, Mapping[str, bytes]], permissions: int) -> None:
    for place, own in files.items():
        _refuse_foreign_files(place, own)
    earlier = our_files(top)
    digests = {
        place: {name: [_digest(content)] for name, content in own.items()}
        for place, own in files.items()
    }
    # None takes its place until all are on the disk, so a full one leaves the earlier run whole.
    with ExitStack() as together:
        for place, own in files.items():
            place.mkdir(parents=True, exist_ok=True)
            # Both versions count as ours until all are written, in case the run is killed between.
            old, new = _read_manifest(place), digests[place]
            _record(place, {name: old.get(name, []) + new.get(name, []) for name in old | new})
            for name, content in own.items():
                allowed = PRIVATE if name == PER_SUBJECT else permissions
                together.enter_context(staged(place / name, content, allowed))
        write_atomically(top / UNFINISHED, _WHY_UNFINISHED.encode())
    current = {place / name for place, own in files.items() for name in (*own, MANIFEST)}
    for path in earlier - current - {top / LOCK, top / UNFINISHED}:
        path.unlink(missing_ok=True)
    for place, new in digests.items():
        if new:
            _record(place, new)
        else:
            (place / MANIFEST).unlink()
            _remove_if_empty(place)
    _remove_if_empty(top / VARIANTS)
    (top / UNFINISHED).unlink()


def _record(folder: Path, manifest: Mapping[str, list[str]]) -> None:
    write_atomically(folder / MANIFEST, json.dumps({"format": 1, "files": manifest}).encode())


def _remove_if_empty(folder: Path) -> None:
    with suppress(OSError):
        folder.rmdir()
