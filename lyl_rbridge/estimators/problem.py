"""One cross-fitting of one cohort, and the variants of the algorithm that carries it out."""

from dataclasses import dataclass

from ..common.seeds import derive_seed
from ..crossfit import Sample
from ..document import LearnerRow
from ..notes import Note
from ..scores import Arrays
from ..scores.estimand import Estimand
from .plan import Plan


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
