"""Causal effects on life years lost to competing causes, with R's learners.

Names are imported when first used, so that `lyl --help` and workers load only what they need.
"""

from importlib import import_module
from importlib.util import find_spec
from typing import TYPE_CHECKING

from .errors import (
    DoubtError,
    InputError,
    LearnerError,
    LylError,
    LylWarning,
    RError,
    SetupError,
    WorkerError,
)
from .version import __version__

__all__ = [
    "DoubtError",
    "InputError",
    "LearnerError",
    "LylError",
    "LylWarning",
    "NuisancePredictions",
    "RError",
    "Result",
    "Scenario",
    "SetupError",
    "Study",
    "WorkerError",
    "__version__",
    "estimate",
    "learners",
    "load",
    "load_example",
    "load_study",
    "paper_setting",
    "replicate",
    "run",
    "simulate",
    "true_values",
]
_HOMES = {
    "estimate": ".analysis.api",
    "load_example": ".analysis.examples",
    "Result": ".results.result",
    "NuisancePredictions": ".results.predictions",
    "load": ".results.result",
    "run": ".analysis.study.running",
    "Study": ".results.study",
    "load_study": ".results.study",
    "simulate": ".analysis.examples.models",
    "replicate": ".analysis.replication.running",
    "Scenario": ".analysis.replication.scenario",
    "paper_setting": ".analysis.replication.settings",
    "true_values": ".analysis.examples.models",
}

if TYPE_CHECKING:
    from . import learners
    from .analysis.api import estimate
    from .analysis.examples import load_example
    from .analysis.examples.models import simulate, true_values
    from .analysis.replication.running import replicate
    from .analysis.replication.scenario import Scenario
    from .analysis.replication.settings import paper_setting
    from .analysis.study.running import run
    from .results.predictions import NuisancePredictions
    from .results.result import Result, load
    from .results.study import Study, load_study
else:

    def __getattr__(name: str) -> object:
        if name in _HOMES:
            return getattr(import_module(_HOMES[name], __name__), name)
        if name.isidentifier() and not name.startswith("_") and find_spec(f"{__name__}.{name}"):
            return import_module(f".{name}", __name__)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
