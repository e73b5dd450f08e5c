"""What an event costs. The score is the same for each."""

from dataclasses import dataclass

import numpy as np

from ..common.arrays import Floats


@dataclass(frozen=True)
class Payoff:
    """An event at t, no later than the horizon, costs g(t) = (horizon - t) ** power."""

    power: int

    def cost(self, time: Floats, horizon: Floats | float) -> Floats:
        return np.where(time <= horizon, (horizon - time) ** self.power, 0.0)

    def most(self, horizon: Floats) -> Floats:
        return horizon**self.power


TIME_LOST, RISK_OF_EVENT, TIME_LOST_SQUARED = Payoff(1), Payoff(0), Payoff(2)
