"""One cross-fitting of one cohort: its folds, and the variant of the algorithm that it uses."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..cohort import Cohort
from ..core.document import LearnerRow
from ..core.notes import Note
from ..core.seeds import derive_seed
from ..core.types import Ints
from ..crossfit import Sample
from ..method.estimand import Estimand
from ..method.scores import Arrays
from .nuisance_learners import Plan


@dataclass(frozen=True)
class Algorithm:
    """Every way in which the variants' statistics differ."""

    # The most time points for a horizon, unless the user says.
    grid_points: int
    # Learners see times rounded up to one grid for all horizons. Otherwise each has its own.
    rounds_times: bool
    # The regressions for importance learn from winsorised outcomes.
    winsorises: bool
    # A shrunk model's folds share their priors.
    pools_folds: bool
    # Those regressions learn from the effects that a fold's own models give their training rows.
    # Otherwise they learn from each row's held-out effect.
    effects_in_sample: bool


PAPER = Algorithm(
    grid_points=100, rounds_times=False, winsorises=False, pools_folds=False, effects_in_sample=True
)
# For super learners and out-of-bag forests, which give no fold a model of its own.
POOLED = Algorithm(
    grid_points=50, rounds_times=True, winsorises=True, pools_folds=True, effects_in_sample=False
)


@dataclass(frozen=True)
class Problem:
    """The sample's strata are the arms."""

    estimand: Estimand
    plan: Plan
    algorithm: Algorithm
    sample: Sample
    seed: int
    for_overlap: bool

    def seed_for(self, *identity: object) -> int:
        return derive_seed(self.seed, *identity)


@dataclass(frozen=True)
class Solution:
    arrays: Arrays
    notes: list[Note]
    learners: list[LearnerRow]


def draw_folds(cohort: Cohort, count: int, seed: int) -> Ints:
    """Folds balanced on arm and status, or with clusters on each cluster's make-up."""
    if cohort.folds is not None:
        return cohort.folds
    # Strata are numbered as they first appear, so that relabelling arms or causes changes nothing.
    arm = pd.factorize(cohort.treatment)[0]
    stratum = arm * (len(cohort.causes) + 1) + pd.factorize(cohort.status)[0]
    if cohort.clusters is None:
        return _deal([stratum], count, seed)
    size = np.bincount(cohort.clusters)
    arm_share, mean_stratum = (np.bincount(cohort.clusters, one) / size for one in (arm, stratum))
    return _deal([mean_stratum, size, np.ceil(arm_share) + np.floor(arm_share)], count, seed)[
        cohort.clusters
    ]


def _deal(keys: list[np.ndarray], count: int, seed: int) -> Ints:
    """Sort by the keys, the last first, with ties in random order, and deal like cards."""
    units = len(keys[0])
    order = np.lexsort([np.random.default_rng(seed).permutation(units), *keys])
    folds = np.empty(units, dtype=int)
    folds[order] = np.arange(units) % count
    return folds
