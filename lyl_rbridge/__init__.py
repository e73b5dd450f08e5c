"""Causal effects on life years lost to competing causes, with R's learners."""

from . import learners
from .api import estimate
from .errors import InputError, LearnerError, LylError, LylWarning, RError, SetupError, WorkerError
from .examples import load_example
from .results.result import Result, load
from .simulation.models import simulate
from .simulation.study import replicate
from .simulation.truth import true_values
from .version import __version__

__all__ = [
    "InputError",
    "LearnerError",
    "LylError",
    "LylWarning",
    "RError",
    "Result",
    "SetupError",
    "WorkerError",
    "__version__",
    "estimate",
    "learners",
    "load",
    "load_example",
    "replicate",
    "simulate",
    "true_values",
]
