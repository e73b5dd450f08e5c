"""An output folder, in which only our own files are ever replaced."""

import hashlib
import json
import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path

from ..common.atomic import explaining_unwritable, staged, write_atomically
from ..document.tables import TABLES
from ..errors import InputError, concerning, listing

MANIFEST = ".lyl-files.json"
LOCK = ".lyl-writing"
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


def write_folder(folder: Path, files: Mapping[str, bytes]) -> None:
    """Our files from an earlier run that this one lacks are removed, lest they pass as current."""
    check_folder(folder, ())
    with explaining_unwritable(folder):
        folder.mkdir(parents=True, exist_ok=True)
        with _sole_writer(folder):
            _replace_files(folder, files)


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


def _replace_files(folder: Path, files: Mapping[str, bytes]) -> None:
    _refuse_foreign_files(folder, files)
    old = _read_manifest(folder)
    new = {name: [_digest(content)] for name, content in files.items()}

    def record(manifest: Mapping[str, list[str]]) -> None:
        write_atomically(folder / MANIFEST, json.dumps({"format": 1, "files": manifest}).encode())

    # Both versions count as ours until all are written, in case the run is killed between.
    record({name: old.get(name, []) + new.get(name, []) for name in old | new})
    # None takes its place until all are on the disk, so a full one leaves the earlier run whole.
    with ExitStack() as together:
        for name, content in files.items():
            together.enter_context(staged(folder / name, content, private=name == PER_SUBJECT))
    for name in old.keys() - new.keys():
        if _is_ours(folder / name, old):
            (folder / name).unlink()
    record(new)
