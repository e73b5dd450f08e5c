"""The ledger against brute force: no small set of subjects is a combination of shown counts."""

from itertools import combinations

import numpy as np
import pytest

from lyl_rbridge.disclosure.ledger import COLUMNS, ROWS, Ledger

FEWEST = 4


def gives_away(shown):
    cells, sizes = np.unique(np.array(shown, dtype=float), axis=1, return_counts=True)
    outside = np.eye(len(sizes)) - np.linalg.pinv(cells) @ cells
    return any(
        sizes[list(some)].sum() < FEWEST and np.allclose(outside[:, list(some)].sum(axis=1), 0)
        for count in range(1, FEWEST)
        for some in combinations(np.flatnonzero(sizes < FEWEST), count)
    )


@pytest.mark.parametrize("seed", range(25))
def test_what_is_admitted_gives_nothing_away(seed):
    rng = np.random.default_rng(seed)
    cause, time = rng.choice(4, 45, p=[0.2, 0.45, 0.25, 0.1]), rng.integers(0, 4, 45)
    wanted = [((cause == j) & (time <= t), ROWS) for j in range(4) for t in range(4)]
    wanted += [((cause > 0) & (time <= t), COLUMNS) for t in range(4)]
    ledger, everyone = Ledger.of(45, FEWEST), np.ones(45)
    shown = [wanted[i][0] for i in rng.permutation(20) if ledger.admit(*wanted[i])]
    assert gives_away([everyone, *(members for members, _ in wanted)])
    assert len(shown) > 3 and not gives_away([everyone, *shown])


def test_margins_are_shown_though_the_cells_between_them_are_small():
    row, column = np.divmod(np.arange(25), 5)
    ledger = Ledger.of(25, 5)
    assert all(ledger.admit(row == i) and ledger.admit(column == i, COLUMNS) for i in range(5))


def test_a_difference_of_differences_is_caught():
    cause, time = np.repeat([[1, 1], [1, 2], [2, 1], [2, 2], [0, 3]], [9, 9, 9, 2, 9], axis=0).T
    ledger = Ledger.of(len(cause), 5)
    assert all(ledger.admit((cause == 1) & (time <= t)) for t in (1, 2))
    assert ledger.admit(time <= 2, COLUMNS) and not ledger.admit(time <= 1, COLUMNS)
