"""Finished tasks on disk, one .npz file each, without pickle."""

import copy
import hashlib
import io
import json
import os
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np
from packaging.version import Version

from ...core.atomic import PRIVATE, explaining_unwritable, write_atomically
from ...errors import InputError
from ...version import CHECKPOINTS_SINCE
from .tasks import Output

FORMAT = 1
FIRST_RELEASE = "0.1.0"  # whose checkpoints do not name their release
CHECKPOINTS, NOTICE = "checkpoints", "SENSITIVE.txt"
WARNING = """\
SENSITIVE. The folders here hold values for individual subjects: keep them where the data are kept.
They let later runs reuse these fits. Delete them when you no longer need that.
"""
_KEPT = "kept"  # marks a folder that a user has asked to keep
_KEYS = "[0-9a-f]" * 24


def fingerprint(*parts: Any) -> str:
    digest = hashlib.sha256()
    for part in parts:
        if isinstance(part, np.ndarray):
            digest.update(f"{part.dtype}{part.shape}".encode())
            digest.update(np.ascontiguousarray(part).tobytes())
        else:
            digest.update(repr(part).encode())
        digest.update(b"\0")
    return digest.hexdigest()[:24]


class Checkpoints:
    """`key` must cover everything but a task's name that decides its output."""

    def __init__(self, root: Path, key: str, keep: bool = False) -> None:
        self.root, self.folder = root, root / key
        with self._writable():
            if keep:
                (self.folder / _KEPT).touch()

    def save(self, name: str, output: Output) -> None:
        header = {"format": FORMAT, "release": output.release, "task": name, "facts": output.facts}
        header["digest"] = _digest(output.arrays)
        content = io.BytesIO()
        arrays: dict[str, Any] = {"header": np.array(json.dumps(header)), **output.arrays}
        np.savez(content, **arrays)
        with self._writable():  # another run of the same command may have just discarded it
            write_atomically(self._path(name), content.getvalue(), PRIVATE)

    def load(self, name: str) -> Output | None:
        return read_checkpoint(self._path(name))

    @contextmanager
    def _writable(self) -> Iterator[None]:
        with explaining_unwritable(self.root):
            self.root.mkdir(mode=0o700, parents=True, exist_ok=True)
            self.folder.mkdir(mode=0o700, exist_ok=True)
            if not (self.root / NOTICE).exists():
                write_atomically(self.root / NOTICE, WARNING.encode())
            yield

    def __iter__(self) -> Iterator[Output]:
        return filter(None, map(read_checkpoint, sorted(self.folder.glob("*.npz"))))

    def _path(self, name: str) -> Path:
        return self.folder / f"{fingerprint(name)}.npz"


class InMemory:
    def __init__(self) -> None:
        self._outputs: dict[str, Output] = {}

    def save(self, name: str, output: Output) -> None:
        self._outputs[name] = copy.deepcopy(output)

    def load(self, name: str) -> Output | None:
        return copy.deepcopy(self._outputs.get(name))


Saving = Checkpoints | InMemory


def read_checkpoint(path: Path) -> Output | None:
    """None for a missing or damaged file, whose task is then simply run."""
    try:
        with path.open("rb") as file, np.load(file, allow_pickle=False) as stored:
            arrays = dict(stored)
        header = json.loads(str(arrays.pop("header")))
    except Exception:  # noqa: BLE001 (zipfile and numpy fail in a dozen ways on damage)
        return None
    if header["format"] > FORMAT:
        raise InputError(f"{path} is from a newer lyl_rbridge. Upgrade, or choose another folder.")
    if header.get("digest") not in (None, _digest(arrays)):
        return None
    return Output(arrays, header["facts"], header.get("release", FIRST_RELEASE))


def _digest(arrays: dict[str, np.ndarray]) -> str:
    """A zip file's own checksums cover neither its list of files, nor an array's shape."""
    return fingerprint(
        *(part for name in sorted(arrays) for part in (name, np.asarray(arrays[name])))
    )


def saved_runs(root: Path) -> list[Path]:
    return sorted(root.glob(_KEYS))


def is_kept(folder: Path) -> bool:
    return (folder / _KEPT).exists()


def release_of(folder: Path) -> str | None:
    saved = next(filter(None, map(read_checkpoint, folder.glob("*.npz"))), None)
    return saved.release if saved else None


def is_outdated(release: str) -> bool:
    return Version(release) < Version(CHECKPOINTS_SINCE)


def discard(folders: Iterable[Path]) -> None:
    """Unless another run has since asked to keep them. Their root goes once it holds no others."""
    for folder in (one for one in folders if not is_kept(one)):
        with explaining_unwritable(folder), suppress(FileNotFoundError):
            shutil.rmtree(folder)
            if os.listdir(folder.parent) == [NOTICE] and not folder.parent.is_symlink():
                shutil.rmtree(folder.parent)
