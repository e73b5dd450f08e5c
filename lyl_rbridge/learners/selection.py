"""Forward selection of products, steps and bends to add to a main-effects model.

Forests blur a step and dense bases are noisy. A few sharp terms often fit better than either.
"""

from dataclasses import replace

import numpy as np

from ..arrays import Floats, Ints
from ..features import Features
from .design import Design

MOST_TERMS = 20
MOST_CUTS = 300
MOST_COLUMNS_IN_PRODUCTS = 24
# Terms are chosen on at most this many rows, and then fitted on all.
MOST_ROWS = 10_000


def select_terms(features: Features, residual: Floats, variance: Floats, most: int) -> Design:
    """Add terms by their score tests while they lower the BIC.

    `residual` and `variance` are each row's under the fitted main-effects model.
    """
    design = Design.learn(features, "main")
    rows = slice(None, None, -(-len(features) // MOST_ROWS))
    features, root = features.rows(rows), np.sqrt(np.maximum(variance[rows], 1e-6))
    main = design.matrix(features)
    pool = replace(design, products=_products(design), cuts=_cuts(main))
    extra = pool.matrix(features)[:, main.shape[1] :] * root[:, None]
    target = residual[rows] / root
    basis = np.linalg.qr(np.column_stack([root, main * root[:, None]]))[0]
    target = target - basis @ (basis.T @ target)
    size = np.einsum("ij,ij->j", extra, extra)
    score, left = target @ extra, size - np.sum((basis.T @ extra) ** 2, axis=0)
    chosen = np.zeros(extra.shape[1], dtype=bool)
    for _ in range(min(most, MOST_TERMS, len(chosen))):
        statistic = score**2 / np.where(left > 1e-6 * size, left, np.inf)
        best = int(statistic.argmax())
        if statistic[best] < np.log(len(root)):
            break
        chosen[best] = True
        direction = (extra[:, best] - basis @ (basis.T @ extra[:, best])) / np.sqrt(left[best])
        basis, overlap = np.column_stack([basis, direction]), direction @ extra
        score, left = score - overlap * (direction @ target), left - overlap**2
    products, cuts = np.split(chosen, [len(pool.products)])
    return replace(pool, products=pool.products[products], cuts=pool.cuts[cuts])


def _products(design: Design) -> Ints:
    """Squares too. In wide data, only the last columns, where the treatment is."""
    columns = np.arange(len(design.centre))[-MOST_COLUMNS_IN_PRODUCTS:]
    return columns[np.column_stack(np.triu_indices(len(columns)))]


def _cuts(main: Floats) -> Floats:
    ordered = np.sort(main, axis=0)
    numbers = np.flatnonzero((np.diff(ordered, axis=0) > 0).sum(axis=0) > 1)
    count = int(np.clip(MOST_CUTS // max(len(numbers), 1), 1, 37))
    cuts = [np.empty((0, 3))]
    for bends, shares in enumerate([np.linspace(0.05, 0.95, count), np.array([0.25, 0.5, 0.75])]):
        for column in numbers:
            values = np.unique(ordered[(shares * (len(main) - 1)).astype(int), column])
            cuts.append(np.column_stack(np.broadcast_arrays(column, values, bends)))
    return np.vstack(cuts)


def expected_events(outcome: Floats, risk: Floats) -> Floats:
    """Each subject's cumulative hazard at exit, from relative risks and Breslow's baseline."""
    _, position = np.unique(outcome[:, 0], return_inverse=True)
    at_risk = np.cumsum(np.bincount(position, risk)[::-1])[::-1]
    jumps = np.bincount(position, outcome[:, 1]) / np.maximum(at_risk, np.finfo(float).tiny)
    return risk * np.cumsum(jumps)[position]
