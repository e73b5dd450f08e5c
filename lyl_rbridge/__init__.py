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
    "RError",
    "Result",
    "SetupError",
    "Study",
    "WorkerError",
    "__version__",
    "estimate",
    "learners",
    "load",
    "load_example",
    "load_study",
    "replicate",
    "run",
    "simulate",
    "true_values",
]
_HOMES = {
    "estimate": ".api",
    "load_example": ".examples",
    "Result": ".results.result",
    "load": ".results.result",
    "run": ".study.running",
    "Study": ".results.study",
    "load_study": ".results.study",
    "simulate": ".examples.models",
    "replicate": ".simulation.study",
    "true_values": ".examples.truth",
}

if TYPE_CHECKING:
    from . import learners
    from .api import estimate
    from .examples import load_example
    from .examples.models import simulate
    from .examples.truth import true_values
    from .results.result import Result, load
    from .results.study import Study, load_study
    from .simulation.study import replicate
    from .study.running import run
else:

    def __getattr__(name: str) -> object:
        if name in _HOMES:
            return getattr(import_module(_HOMES[name], __name__), name)
        if name.isidentifier() and not name.startswith("_") and find_spec(f"{__name__}.{name}"):
            return import_module(f".{name}", __name__)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
