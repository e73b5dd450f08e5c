"""Forward selection of products, steps and bends to add to a main-effects model.

Forests blur a step and dense bases are noisy. A few sharp terms often fit better than either.
"""

from dataclasses import replace

import numpy as np

from ..core import tuning
from ..core.types import Bools, Floats, Ints
from ..features import Features
from .design import Design


class _Pool:
    """The candidate terms: products and bends as columns, and then a step between any two values.

    Steps are never built but when chosen. Their products with a vector are its running sums.
    """

    def __init__(self, design: Design, features: Features) -> None:
        self.main = design.matrix(features)
        rows, order = len(self.main), np.argsort(self.main, axis=0, kind="stable")
        ordered = np.take_along_axis(self.main, order, axis=0)
        rises = np.diff(ordered, axis=0) > 0
        numbers = np.flatnonzero(rises.sum(axis=0) > 1)
        self.design = replace(design, products=_products(design), cuts=_bends(ordered, numbers))
        self.columns = self.design.matrix(features)[:, self.main.shape[1] :]
        self.tests = self.columns.shape[1] + tuning.TESTS_PER_NUMBER * len(numbers)
        inner = np.abs(np.arange(1, rows) / rows - 0.5) <= 0.5 - tuning.SMALLEST_SIDE
        self._order = order[:, numbers]
        self._after, self._number = np.nonzero(rises[:, numbers] & inner[:, None])
        column = numbers[self._number]
        below, above = ordered[self._after, column], ordered[self._after + 1, column]
        # Between adjacent floats, the midpoint may round up to the larger.
        threshold = np.minimum((below + above) / 2, np.nextafter(above, -np.inf))
        self.steps = np.column_stack([column, threshold, np.zeros(len(column))])

    def times(self, vector: Floats, power: int = 1) -> Floats:
        """The product of `vector` with each term, or with a power of it."""
        below = np.cumsum(vector[self._order], axis=0)[self._after, self._number]
        columns = self.columns if power == 1 else self.columns**power
        return np.concatenate([vector @ columns, vector.sum() - below])

    def term(self, position: int) -> Floats:
        if position < self.columns.shape[1]:
            return self.columns[:, position]
        column, threshold, _ = self.steps[position - self.columns.shape[1]]
        return (self.main[:, int(column)] > threshold).astype(float)

    def design_with(self, chosen: Bools) -> Design:
        products, cuts = np.split(chosen, [len(self.design.products)])
        all_cuts = np.vstack([self.design.cuts, self.steps])
        return replace(self.design, products=self.design.products[products], cuts=all_cuts[cuts])


def select_terms(
    design: Design, features: Features, residual: Floats, variance: Floats, most: int, counts: bool
) -> Design:
    """Add terms to the main effects, one by one, while their score tests are beyond chance.

    `residual` and `variance` are each row's under the fitted main-effects model. Where the outcome
    `counts` events, a term that would rest on a few of them is passed over.
    """
    rows = slice(None, None, -(-len(features) // tuning.MOST_ROWS_TO_SELECT))
    pool, root = _Pool(design, features.rows(rows)), np.sqrt(np.maximum(variance[rows], 1e-6))
    basis = np.linalg.qr(np.column_stack([root, pool.main * root[:, None]]))[0]
    target = residual[rows] / root
    target = target - basis @ (basis.T @ target)
    # Each term's score, and what is left of its information beside the terms in the model.
    score, size = pool.times(target * root), pool.times(root**2, power=2)
    left = size - sum(pool.times(direction * root) ** 2 for direction in basis.T)
    chosen = np.zeros(len(size), dtype=bool)
    # The BIC's penalty, or if it is larger the best statistic that chance gives among so many.
    threshold = np.log(max(len(root), pool.tests**2))
    while chosen.sum() < min(most, tuning.MOST_TERMS, len(chosen)):
        statistic = score**2 / np.where(left > 1e-6 * size, left, np.inf)
        best = int(statistic.argmax())
        if statistic[best] < threshold:
            break
        term = pool.term(best) * root
        direction = (term - basis @ (basis.T @ term)) / np.sqrt(left[best])
        # The expected events where the term varies, each weighted by its leverage.
        if counts and 1 / np.sum(direction**4 / root**2) < tuning.FEWEST_EVENTS_BEHIND_A_TERM:
            left[best] = 0
            continue
        chosen[best] = True
        basis, overlap = np.column_stack([basis, direction]), pool.times(direction * root)
        score, left = score - overlap * (direction @ target), left - overlap**2
        left[best] = 0
    return pool.design_with(chosen)


def _products(design: Design) -> Ints:
    """Squares too. In wide data, only the last columns, where the treatment is."""
    columns = np.arange(len(design.centre))[-tuning.MOST_COLUMNS_IN_PRODUCTS :]
    return columns[np.column_stack(np.triu_indices(len(columns)))]


def _bends(ordered: Floats, numbers: Ints) -> Floats:
    ranks = (np.array(tuning.BENDS_AT) * (len(ordered) - 1)).astype(int)
    bends = [(one, value, 1) for one in numbers for value in np.unique(ordered[ranks, one])]
    return np.array(bends, dtype=float).reshape(-1, 3)
