"""Each person's nuisances as arrays, as a result gives them and as `estimate` takes them."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from ..core.types import Floats
from ..method.step_hazards import StepHazards


@dataclass(frozen=True, eq=False, repr=False)
class NuisancePredictions:
    """What `Result.predictions` gives, and `external_predictions` takes.

    Every array has a row for each row of the data, with NaN for those that were not analysed.

    Parameters
    ----------
    times
        The grid, in the unit of the horizon.
    hazards
        By `(cause, arm)`: cumulative cause-specific hazards, with a column for each time.
    censoring
        By arm: the cumulative hazards of censoring, likewise.
    propensity
        Each arm's probability as the weights use it, with a column for each arm, the control first.
        For two arms, you may give just the treated arm's.
    raw_propensity
        The same, before balancing and bounding. It serves the diagnostics.
    folds
        Each person's fold, from 0. It is -1 for those not analysed.
    regressions
        For importance: "cate" is `E(tau | X_-l)`, and "covariates" is `E(X_l | X_-l)`.
    index
        The rows' labels in the data. Without it, rows are matched by their position.

    Examples
    --------
    >>> known = lyl.NuisancePredictions(propensity={"Lev+5FU": [0.5] * 619})
    >>> result = lyl.estimate(example="colon", seed=1, external_predictions=known)
    >>> result.provenance["nuisances"]["treatment"]
    'given'
    """

    times: Any = None
    hazards: Any = None
    censoring: Any = None
    propensity: Any = None
    raw_propensity: Any = None
    folds: Any = None
    regressions: Any = None
    index: Any = None

    def __repr__(self) -> str:
        held = [one.name for one in fields(self) if getattr(self, one.name) is not None]
        return f"NuisancePredictions(with {', '.join(held) or 'nothing'})"


class CumulativeHazards(Mapping[Any, Floats]):
    """A dict whose arrays are summed only when they are asked for.

    It knows the grid of every horizon, so that each gets its own if it is handed back.
    """

    def __init__(self, steps: dict[float, dict[Any, StepHazards]], horizon: float) -> None:
        self._steps, self._horizon = steps, horizon

    def steps(self, key: Any, horizon: float) -> StepHazards:
        as_text = tuple(map(str, key)) if isinstance(key, tuple) else str(key)
        if as_text not in self._steps[horizon]:
            raise KeyError(f"There is no {key!r}. Choose from {list(self)}.")
        return self._steps[horizon][as_text]

    @property
    def times(self) -> Floats:
        return next(iter(self._steps[self._horizon].values())).times

    def has_grids(self, times: Floats, horizons: Sequence[float]) -> bool:
        return np.array_equal(times, self.times) and set(horizons) <= self._steps.keys()

    def __getitem__(self, key: Any) -> Floats:
        jumps = self.steps(key, self._horizon).jumps(slice(None), self.times)
        return np.cumsum(jumps, axis=0, out=jumps).T

    def __iter__(self) -> Iterator[Any]:
        return iter(self._steps[self._horizon])

    def __len__(self) -> int:
        return len(self._steps[self._horizon])

    def __repr__(self) -> str:
        return f"CumulativeHazards({list(self)})"
