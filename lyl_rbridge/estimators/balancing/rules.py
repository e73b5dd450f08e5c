"""The search for rules of thresholds, such as "this value is high and that one is low".

Guidelines are written so. Trees blur such a rule, and where treatment and risk both follow it,
what the blur leaves is confounding.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...core import tuning
from ...core.types import Bools, Floats, Ints


class Condition(NamedTuple):
    column: int
    last_low_group: int
    is_high: bool


Rule = list[Condition]


def meets(rule: Rule, groups: Ints) -> Bools:
    """`groups` are quantile groups, with the axes (column, row)."""
    found = np.ones(groups.shape[1], bool)
    for column, last_low_group, is_high in rule:
        found &= (groups[column] > last_low_group) == is_high
    return found


def find_rules(groups: Ints, x: Floats, residual: Floats, variance: Floats) -> list[Rule]:
    """Add rules to a model with the columns `x`, one by one, while their score tests are beyond
    chance. `residual` and `variance` are each row's under that model."""
    search, rules = _Search(groups, x, residual, variance), list[Rule]()
    while len(rules) < tuning.MOST_RULES:
        best = max(search.candidates(), key=search.gain)
        if search.gain(best) <= 0:
            break
        search.add(best)
        rules.append(best)
    return rules


class _Search:
    def __init__(self, groups: Ints, x: Floats, residual: Floats, variance: Floats) -> None:
        self._groups, self._variance, self._root = groups, variance, np.sqrt(variance)
        self._shape = (len(groups), int(groups.max()) + 1)
        self._cells = groups.T + self._shape[1] * np.arange(len(groups))
        self._basis = np.linalg.qr(np.column_stack([self._root, x * self._root[:, None]]))[0]
        self._target = self._beside_the_model(residual / self._root)
        self._medians = [int(np.median(column)) - (np.median(column) > 0) for column in groups]
        halves = groups.T > np.array(self._medians)
        self._halves = halves - halves.mean(axis=0)
        self._of_quadrants = (self._halves.T**2 * variance) @ self._halves**2 + 1e-9

    def gain(self, rule: Rule) -> float:
        """The score statistic, less the best that chance typically gives among so many rules."""
        term = meets(rule, self._groups) * self._root
        information = term @ term - np.sum((term @ self._basis) ** 2)
        if information < tuning.FEWEST_EVENTS_BEHIND_A_TERM:
            return -np.inf
        chance = 2 * len(rule) * np.log(tuning.TESTS_PER_NUMBER * len(self._groups))
        return float((term @ self._target) ** 2 / information - chance)

    def add(self, rule: Rule) -> None:
        term = self._beside_the_model(self._root * meets(rule, self._groups))
        self._basis = np.column_stack([self._basis, term / np.linalg.norm(term)])
        self._target = self._beside_the_model(self._target)

    def candidates(self) -> Iterator[Rule]:
        """From each start, conditions are added. Then each is sought again, given the others."""
        (step,) = self._narrowed([])
        yield [step]
        for column, last_low_group in [step[:2], *self._starts_in_quadrants()]:
            for is_high in (False, True):
                rule = [Condition(column, last_low_group, is_high)]
                while len(rule) < tuning.MOST_CONDITIONS:
                    rule = self._narrowed(rule)
                    for _ in range(len(rule)):
                        rule = max([*rule[1:], rule[0]], self._narrowed(rule[1:]), key=self.gain)
                    yield rule

    def _starts_in_quadrants(self) -> list[tuple[int, int]]:
        """Main effects can absorb all that a rule shows in any one column."""
        scores = (self._halves.T * (self._target * self._root)) @ self._halves
        statistics = np.triu(scores**2 / self._of_quadrants, 1).max(axis=1)
        best = np.argsort(-statistics, kind="stable")[: tuning.RULE_STARTS]
        return [(int(column), self._medians[column]) for column in best]

    def _narrowed(self, rule: Rule) -> Rule:
        """With the best further condition, by a quick test that ignores the model's columns."""
        rows = meets(rule, self._groups)
        cells = self._cells[rows].ravel()
        scores, sizes = (
            self._on_both_sides(cells, np.repeat(values[rows], self._shape[0]))
            for values in (self._target * self._root, self._variance)
        )
        information = sizes * (1 - sizes / self._variance.sum())
        is_enough = information > tuning.FEWEST_EVENTS_BEHIND_A_TERM
        # Rounding keeps the last bits from choosing between cuts that part the same rows.
        statistics = np.round(scores**2 / np.where(is_enough, information, np.inf), 6)
        is_high, column, cut = np.unravel_index(statistics.argmax(), statistics.shape)
        return [*rule, Condition(int(column), int(cut), bool(is_high))]

    def _on_both_sides(self, cells: Ints, values: Floats) -> Floats:
        """Sums with the axes (side, column, cut)."""
        sums = np.bincount(cells, values, self._shape[0] * self._shape[1])
        low = sums.reshape(self._shape).cumsum(axis=1)
        return np.array([low, low[:, -1:] - low])

    def _beside_the_model(self, vector: Floats) -> Floats:
        return vector - self._basis @ (vector @ self._basis)
