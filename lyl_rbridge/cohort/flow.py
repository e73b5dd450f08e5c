"""The way from the rows given to those analysed."""

import numpy as np

from ..core.document import Row
from ..core.document.names import GIVEN
from ..core.types import Bools
from ..tables.table import Table


class Flow:
    """Every row that is left out passes through `keep`, so the steps always add up."""

    def __init__(self, given: Table) -> None:
        self.given, self.kept = given, np.ones(len(given), dtype=bool)
        self.steps: list[Row] = [dict(step=GIVEN, excluded=0, remaining=len(given))]

    @property
    def table(self) -> Table:
        return self.given.rows(self.kept)

    def keep(self, step: str, staying: Bools, always_listed: bool = False) -> None:
        """`staying` has a value for each row that is kept so far."""
        kept = self.kept.copy()
        kept[self.kept] = staying
        self.kept = kept
        if always_listed or not staying.all():
            counts = dict(excluded=int(np.sum(~staying)), remaining=int(staying.sum()))
            self.steps.append(dict(step=step, **counts))

    def excluded(self, step: str) -> int:
        return sum(row["excluded"] for row in self.steps if row["step"] == step)
