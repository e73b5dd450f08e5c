"""Where finished fits are kept, and under which key, so that no later analysis repeats them."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import MISSING, dataclass, fields, is_dataclass
from pathlib import Path
from typing import Any, Protocol

import numpy as np

from ..crossfit.workers.checkpoints import Checkpoints, InMemory, Saving, fingerprint, is_kept
from ..estimators.estimator import Estimation
from ..r.versions import fitting_versions
from ..version import FITS_SINCE

# `_released_parts` covers these, or else they decide no fit. Never add to either.
_RELEASED_FIELDS = """
    estimand plan algorithm fold_count grid_points places cohort grid min_probability
    importance_causes modifiers unidentified separable has_curves treatment covariates
    observed_time observed_status most_curve_points
    causes arms censored treatment_name folds fold_labels clusters groups cause_aliases arm_aliases
    imputed
""".split()


def checkpoint_key(estimation: Estimation) -> str:
    holders = (estimation, estimation.estimand, estimation.cohort)
    later = [part for holder in holders for part in _later_parts(holder)]
    return fingerprint(*_released_parts(estimation), *later)


def _released_parts(estimation: Estimation) -> list[object]:
    estimand, cohort, plan = estimation.estimand, estimation.cohort, estimation.plan
    parts: list[object] = [cohort.time, cohort.status, cohort.treatment, cohort.covariates.values]
    parts += [cohort.weights, *(one.covariates.values for one in cohort.imputed)]
    if cohort.needs_imputing:  # the imputation model has the subgroups in it
        parts += [groups.codes for groups in cohort.groups.values()]
    parts += [cohort.with_treatment(slice(0)).columns, cohort.causes, cohort.fold_labels]
    parts += [plan.identity(), estimand.modifiers, estimand.importance_causes]
    parts.append(estimand.separable and not plan.needs_all_rows)  # only tasks by fold score
    parts += [estimand.grid.times, estimand.grid.horizons, estimation.grid_points]
    return [*parts, cohort.folds, cohort.clusters, estimation.fold_count, estimand.min_probability]


def _later_parts(holder: Any) -> Iterator[object]:
    for field in fields(holder):
        if field.name not in _RELEASED_FIELDS:
            default = field.default if field.default_factory is MISSING else field.default_factory()
            parts = list(_leaves(getattr(holder, field.name)))
            if fingerprint(*parts) != fingerprint(*_leaves(default)):
                yield from [field.name, *parts]


def _leaves(value: Any) -> Iterator[object]:
    """Arrays must reach the fingerprint whole, since their repr is cut short."""
    if is_dataclass(value):
        value = {field.name: getattr(value, field.name) for field in fields(value)}
    if isinstance(value, dict):
        value = list(value.items())
    if isinstance(value, (list, tuple)):
        yield len(value)
        for item in value:
            yield from _leaves(item)
    elif hasattr(value, "to_numpy"):
        yield from _leaves(value.to_numpy())
    elif isinstance(value, np.ndarray) and value.dtype == object:
        yield value.tolist()
    else:
        yield value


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
