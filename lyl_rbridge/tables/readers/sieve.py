"""Which rows of a long table are kept as it is read."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np

from ...core.types import Bools, Ints, Name
from ..labels import Labels
from ..table import LINES_IN_A_FILE, Table

SAMPLED_FIRST, SAMPLED_ONE_IN = 2000, 500


def is_sampled(index: Ints) -> Bools:
    """The lines of each file that are kept whatever they hold."""
    lines = np.asarray(index) % LINES_IN_A_FILE
    return (lines <= SAMPLED_FIRST) | (lines % SAMPLED_ONE_IN == 0)


@dataclass
class Sieve:
    """It keeps the rows with a wanted level in any of `columns`, and a few more as examples: a
    sample of lines, and the first row with each level of `sampled`. So whoever reads the result
    can judge the whole file, and tell a mistyped code from one that only other people have."""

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
        return table.rows(np.any([*wanted, self.examples(labels, table.frame.index)], axis=0))

    def is_wanted(self, labels: Labels) -> Bools:
        wanted = self.wanted(labels)
        return np.array([*(one in wanted for one in labels.levels), False])[labels.codes]

    def examples(self, labels: Callable[[Name], Labels], lines: Ints) -> Bools:
        """Among the next rows."""
        kept = is_sampled(lines)
        self.rows_read += len(lines)
        for name in self.sampled:
            own, met = labels(name), self._met.setdefault(name, set())
            is_new = np.array([*(one not in met for one in own.levels), False])
            with_new = np.flatnonzero(is_new[own.codes])
            kept[with_new[np.unique(own.codes[with_new], return_index=True)[1]]] = True
            met.update(own.levels)
        return kept
