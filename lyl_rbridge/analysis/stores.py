"""Where finished fits are kept, so that a later analysis or a rerun need not repeat them."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

from ..estimators.checkpoint_key import checkpoint_key
from ..estimators.estimation import Estimation
from ..r.versions import fitting_versions
from ..version import FITS_SINCE
from ..workers.checkpoints import Checkpoints, InMemory, Saving, fingerprint, note_outdated


class Store(Protocol):
    def checkpoints(self, estimation: Estimation, seed: int) -> Saving | None: ...


@dataclass(frozen=True)
class Folder:
    out: Path

    def checkpoints(self, estimation: Estimation, seed: int) -> Saving:
        note_outdated(self.out, FITS_SINCE)
        versions = fitting_versions(FITS_SINCE, estimation.cohort.needs_imputing)
        return Checkpoints(self.out, fingerprint(checkpoint_key(estimation), versions, seed))


class Memory:
    """Only for the fits that several of the `estimations` share."""

    def __init__(self, estimations: Iterable[Estimation]) -> None:
        self._uses = Counter(map(checkpoint_key, estimations))
        self._kept: dict[tuple[str, int], InMemory] = {}

    def checkpoints(self, estimation: Estimation, seed: int) -> Saving | None:
        key = checkpoint_key(estimation)
        return self._kept.setdefault((key, seed), InMemory()) if self._uses[key] > 1 else None
