"""Which rows of a long table are kept as it is read."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np

from ...core.types import Bools, Name
from ..labels import Labels
from ..table import Table

FIRST_ROWS_KEPT = 100


@dataclass
class Sieve:
    """It keeps the rows with a wanted level in any of `columns`, and a few more as examples: the
    first rows, and the first with each level of `sampled`. So whoever reads the result can tell a
    code that is mistyped from one that only other people have."""

    columns: Sequence[Name]
    wanted: Callable[[Labels], set[str]]
    sampled: Sequence[Name] = ()
    # If the levels are identifiers: those wanted, without leading zeros, for a quicker look-up.
    identifiers: Sequence[str] | None = None
    # Of the rows that have been kept so far, those that are still needed.
    thinned: Callable[[Table], Bools] | None = None
    progress: str | None = None  # the title of a progress bar
    rows_read: int = 0
    _met: dict[Name, set[str]] = field(default_factory=dict)

    def sifted(self, table: Table) -> Table:
        def labels(name: Name) -> Labels:
            return table.labels(name, merge_case=False)

        wanted = [self.is_wanted(labels(name)) for name in self.columns]
        return table.rows(np.any([*wanted, self.examples(labels, len(table))], axis=0))

    def is_wanted(self, labels: Labels) -> Bools:
        wanted = self.wanted(labels)
        return np.array([*(one in wanted for one in labels.levels), False])[labels.codes]

    def examples(self, labels: Callable[[Name], Labels], rows: int) -> Bools:
        """Among the next so many rows."""
        kept = np.zeros(rows, bool)
        kept[: max(FIRST_ROWS_KEPT - self.rows_read, 0)] = True
        self.rows_read += rows
        for name in self.sampled:
            own, met = labels(name), self._met.setdefault(name, set())
            is_new = np.array([*(one not in met for one in own.levels), False])
            with_new = np.flatnonzero(is_new[own.codes])
            kept[with_new[np.unique(own.codes[with_new], return_index=True)[1]]] = True
            met.update(own.levels)
        return kept
