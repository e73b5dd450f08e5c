"""Where finished fits are kept, so that a later analysis or a rerun need not repeat them."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

from ..estimators.checkpoint_key import checkpoint_key
from ..estimators.estimation import Estimation
from ..r.versions import fitting_versions
from ..version import FITS_SINCE
from ..workers.checkpoints import Checkpoints, InMemory, Saving, fingerprint, is_kept


class Store(Protocol):
    def checkpoints(self, estimation: Estimation, seed: int) -> Saving | None: ...


@dataclass(frozen=True)
class Folder:
    """Unless the user asked to `keep` them, the fits last only until the run has succeeded."""

    root: Path
    keep: bool

    def checkpoints(self, estimation: Estimation, seed: int) -> Saving:
        return Checkpoints(self.root, _key(estimation, seed), self.keep)

    def temporary(self, runs: Iterable[tuple[Estimation, int]]) -> set[Path]:
        """Where these runs save their fits, unless an earlier one asked to keep them there."""
        folders = set() if self.keep else {self.root / _key(*run) for run in runs}
        return {folder for folder in folders if not is_kept(folder)}


def _key(estimation: Estimation, seed: int) -> str:
    versions = fitting_versions(FITS_SINCE, estimation.cohort.needs_imputing)
    return fingerprint(checkpoint_key(estimation), versions, seed)


class Memory:
    """Only for the fits that several of the `estimations` share."""

    def __init__(self, estimations: Sequence[Estimation]) -> None:
        self._uses = Counter(map(checkpoint_key, estimations) if len(estimations) > 1 else ())
        self._kept: dict[tuple[str, int], InMemory] = {}

    def checkpoints(self, estimation: Estimation, seed: int) -> Saving | None:
        if not self._uses:
            return None
        key = checkpoint_key(estimation)
        return self._kept.setdefault((key, seed), InMemory()) if self._uses[key] > 1 else None
