"""Finished tasks on disk, one .npz file each, without pickle."""

import copy
import hashlib
import io
import json
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ..common.atomic import explaining_unwritable, write_atomically
from ..errors import InputError
from ..notes import note
from ..options.spelling import option
from ..version import FIRST_RELEASE, is_before
from .tasks import Output

FORMAT = 1
WARNING = """\
SENSITIVE. These files hold values for individual subjects: keep them where the data are kept.
They let an interrupted run resume, and can be deleted when it has finished.
"""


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

    def __init__(self, out: Path, key: str) -> None:
        self.out, self.folder = out, out / "checkpoints" / key
        with explaining_unwritable(out):
            out.mkdir(parents=True, exist_ok=True)
            self.folder.parent.mkdir(mode=0o700, exist_ok=True)
            self.folder.mkdir(mode=0o700, exist_ok=True)
            if not (notice := self.folder.parent / "SENSITIVE.txt").exists():
                write_atomically(notice, WARNING.encode())

    def save(self, name: str, output: Output) -> None:
        header = json.dumps(
            {"format": FORMAT, "release": output.release, "task": name, "facts": output.facts}
        )
        content = io.BytesIO()
        arrays: dict[str, Any] = {"header": np.array(header), **output.arrays}
        np.savez(content, **arrays)
        with explaining_unwritable(self.out):
            write_atomically(self._path(name), content.getvalue(), private=True)

    def load(self, name: str) -> Output | None:
        return read_checkpoint(self._path(name))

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
    except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile):
        return None
    if header["format"] > FORMAT:
        raise InputError(
            f"{path} is from a newer lyl_rbridge. Upgrade, or choose another {option('out')}."
        )
    return Output(arrays, header["facts"], header.get("release", FIRST_RELEASE))


def note_outdated(out: Path, since: str) -> None:
    """Say so if `out` holds checkpoints from before the release `since`."""
    for folder in sorted(out.glob("checkpoints/*/")):
        saved = next(filter(None, map(read_checkpoint, folder.glob("*.npz"))), None)
        if saved and is_before(saved.release, since):
            note("outdated_checkpoints", release=saved.release, since=since)
