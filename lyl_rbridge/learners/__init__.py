"""R's learners for Python, usable alone or as the nuisance models of `estimate`."""

from .base import Learner
from .boosting import BoostedClassifier, BoostedCox, BoostedRegressor
from .brier import brier_scorer
from .composite import OutOfBag, PerArm, Stack
from .custom import RClassifier, RHazard, RRegressor
from .documentation import complete_docstring
from .forests import (
    ForestClassifier,
    ForestRegressor,
    RangerClassifier,
    RangerRegressor,
    RangerSurvival,
    SurvivalForest,
)
from .outcomes import survival_outcome
from .regression import (
    CoxGAM,
    CoxNet,
    CoxPH,
    GAMClassifier,
    GAMRegressor,
    Linear,
    LinearNet,
    Logistic,
    LogisticNet,
    NelsonAalen,
)
from .shrunk import ShrunkCox, ShrunkLinear, ShrunkLogistic

__all__ = [
    "BoostedClassifier",
    "BoostedCox",
    "BoostedRegressor",
    "CoxGAM",
    "CoxNet",
    "CoxPH",
    "ForestClassifier",
    "ForestRegressor",
    "GAMClassifier",
    "GAMRegressor",
    "Linear",
    "LinearNet",
    "Logistic",
    "LogisticNet",
    "NelsonAalen",
    "OutOfBag",
    "PerArm",
    "RClassifier",
    "RHazard",
    "RRegressor",
    "RangerClassifier",
    "RangerRegressor",
    "RangerSurvival",
    "ShrunkCox",
    "ShrunkLinear",
    "ShrunkLogistic",
    "Stack",
    "SurvivalForest",
    "brier_scorer",
    "survival_outcome",
]

for _public in [globals()[name] for name in __all__]:
    if isinstance(_public, type) and issubclass(_public, Learner):
        complete_docstring(_public)
