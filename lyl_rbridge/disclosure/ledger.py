"""Which counts may be shown, given those that have been."""

import numpy as np
from scipy.sparse import csr_matrix

from ..arrays import Bools, Ints

ROWS, COLUMNS = 0, 1


class Ledger:
    """The counts shown so far, as the margins of a table of subjects.

    Take rows and columns as a graph's nodes, and each subject as an edge between its own two. Any
    set of subjects whose size follows from sums and differences of margins is then a cut. So a
    count is safe if every cut that it adds has `fewest` edges or more, which a flow can tell.
    """

    def __init__(self, rows: Ints, fewest: int) -> None:
        self._sides, self._fewest = [rows, np.zeros_like(rows)], fewest

    @classmethod
    def of(cls, subjects: int, fewest: int) -> "Ledger":
        return cls(np.zeros(subjects, int), fewest)

    def copy(self) -> "Ledger":
        other = Ledger(self._sides[ROWS], self._fewest)
        other._sides = list(self._sides)
        return other

    def admit(self, members: Bools, side: int = ROWS) -> bool:
        """Enter the number of `members` as shown, unless that gives a small count away."""
        split = 2 * self._sides[side] + members
        sizes = np.bincount(split, minlength=2 * self._sides[side].max() + 2)
        if sizes[sizes > 0].min() < self._fewest:
            return False
        number = np.cumsum(sizes > 0) - 1
        own, other = number[split], self._sides[1 - side]
        halves = number.reshape(-1, 2)[sizes.reshape(-1, 2).all(axis=1)]
        if len(halves):
            from scipy.sparse.csgraph import maximum_flow  # slow to import

            graph = _graph(own, other)
            flows = [maximum_flow(graph, int(a), int(b)).flow_value for a, b in halves]
            if any(0 < flow < self._fewest for flow in flows):
                return False
        self._sides[side] = own
        return True


def _graph(own: Ints, other: Ints) -> csr_matrix:
    first_other = own.max() + 1
    nodes = first_other + other.max() + 1
    edges = np.bincount(own * nodes + first_other + other, minlength=nodes**2).reshape(nodes, -1)
    return csr_matrix((edges + edges.T).astype(np.int32))
