"""Where finished fits are kept, so that a later analysis or a rerun need not repeat them."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

from ..common.seeds import draw_seed
from ..estimators.checkpoint_key import checkpoint_key
from ..estimators.estimation import Estimation
from ..r.versions import fitting_versions
from ..version import AUTO_SINCE, FITS_SINCE, IMPUTATIONS_SINCE
from ..workers.checkpoints import Checkpoints, InMemory, Saving, fingerprint, note_outdated


class Store(Protocol):
    def seed_and_checkpoints(
        self, estimation: Estimation, seed: int | None
    ) -> tuple[int, Saving | None]:
        """The seed is drawn if none is given."""


@dataclass(frozen=True)
class Folder:
    out: Path

    def seed_and_checkpoints(self, estimation: Estimation, seed: int | None) -> tuple[int, Saving]:
        imputing = estimation.cohort.needs_imputing
        since = IMPUTATIONS_SINCE if imputing else FITS_SINCE
        since = AUTO_SINCE if estimation.plan.has_parts_of_auto else since
        note_outdated(self.out, since)
        key = fingerprint(checkpoint_key(estimation), fitting_versions(since, imputing))
        seed = Checkpoints(self.out, key).lasting_seed() if seed is None else seed
        return seed, Checkpoints(self.out, fingerprint(key, seed))


class Memory:
    """Only for the fits that several of the `estimations` share."""

    def __init__(self, estimations: Iterable[Estimation]) -> None:
        self._uses = Counter(map(checkpoint_key, estimations))
        self._kept: dict[tuple[str, int], InMemory] = {}

    def seed_and_checkpoints(
        self, estimation: Estimation, seed: int | None
    ) -> tuple[int, Saving | None]:
        key, seed = checkpoint_key(estimation), draw_seed() if seed is None else seed
        return seed, self._kept.setdefault((key, seed), InMemory()) if self._uses[key] > 1 else None
