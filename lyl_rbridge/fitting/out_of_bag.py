"""One forest in place of ten: out-of-bag predictions, with the node size chosen by their loss."""

import dataclasses
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..arrays import Floats, Ints
from ..features import Features
from ..learners.base import Kind
from ..learners.forests import Forest
from ..maths.losses import HazardLoss, LogLoss, Loss, SquaredError
from ..maths.weights import effective_size

# Noise in the regressions for importance barely reaches Omega, so they need fewer trees.
TREES = {"hazard": 100, "probability": 100, "mean": 40}
PILOT_TREES = {"hazard": 16, "probability": 24, "mean": 8}
SMALLEST_NODE = 5
# A tree's cost grows faster than its sample, so past this many rows the sample grows as sqrt(n).
HALF_SAMPLE_UP_TO = 4000


def loss_for(kind: Kind, features: Features, outcome: Floats, times: Floats | None) -> Loss:
    weights = features.weights_or_ones / features.weights_or_ones.mean()
    if times is not None:
        return HazardLoss(outcome, weights, times)
    return LogLoss(outcome, weights) if kind == "probability" else SquaredError(outcome, weights)


@dataclass(frozen=True)
class OutOfBagFit:
    """A forest grown on the `training` rows that predicts for all rows."""

    forest: Forest
    features: Features
    outcome: Floats
    times: Floats | None
    training: Ints
    clusters: Ints | None
    seed: int

    def predict(self) -> tuple[Floats, int | None]:
        """The predictions, and the node size behind them."""
        forest, outcome = self.forest, self.outcome[self.training]
        if forest.nothing_to_learn(own := self.features.rows(self.training), outcome):
            model = forest.fit_covariate_free(outcome, own.weights)
            if self.times is None:
                return forest.predict_model(model, self.features), None
            return forest.predict_jumps(model, self.features, self.times, [slice(None)])[0], None
        rng = np.random.default_rng(forest.seed or self.seed)
        node_size = getattr(forest, forest.node_size_option) or self._choose_node_size(rng)
        trees = getattr(forest, forest.trees_option) or TREES[forest.kind]
        samples = self.training[self._draw(trees, rng)]
        predictions = self._grow(self.features, self._hidden_outcome(), samples, node_size)
        return predictions, node_size

    def _hidden_outcome(self) -> Floats:
        """Other rows ride along, never sampled, which is cheaper than a separate prediction."""
        outcome = np.zeros_like(self.outcome)
        outcome[self.training] = self.outcome[self.training]
        return outcome

    def _grow(self, features: Features, outcome: Floats, samples: Ints, node_size: int) -> Floats:
        columns = len(features.columns)
        # One more than the usual square root: with few strong covariates that shrinks less.
        options: dict[str, Any] = {
            self.forest.node_size_option: node_size,
            "mtry": getattr(self.forest, "mtry") or min(columns, math.ceil(columns**0.5) + 1),
        }
        forest = dataclasses.replace(self.forest, **options)
        return forest.out_of_bag(features, outcome, samples, forest.seed or self.seed, self.times)

    def _choose_node_size(self, rng: np.random.Generator) -> int:
        """Divide the node size by 3 until the loss is more than one SE above the least so far.

        Of forests that predict about equally well the least smooth is taken, because bias in a
        nuisance reaches the estimate and noise mostly averages out.
        """
        features, outcome = self.features.rows(self.training), self.outcome[self.training]
        loss = loss_for(self.forest.kind, features, outcome, self.times)
        samples = self._draw(PILOT_TREES[self.forest.kind], rng)
        node_size = max(len(samples) // 6, SMALLEST_NODE)
        chosen, least = node_size, None
        if node_size // 3 < SMALLEST_NODE:
            return chosen
        while node_size >= SMALLEST_NODE:
            losses = loss.by_subject(
                loss.summarise(self._grow(features, outcome, samples, node_size))
            )
            if least is None or losses.mean() < least.mean():
                least = losses
            elif np.mean(losses - least) > np.std(losses - least) / math.sqrt(len(losses)):
                break
            chosen, node_size = node_size, node_size // 3
        return chosen

    def _draw(self, trees: int, rng: np.random.Generator) -> Ints:
        """Positions in `training`, a column per tree. A cluster is wholly in or out.

        Trees come in pairs that share no rows, so every row is out of bag for half of them.
        """
        rows = len(self.training)
        units = np.arange(rows) if self.clusters is None else self.clusters[self.training]
        distinct, unit = np.unique(units, return_inverse=True)
        share = 0.5 * min(1, math.sqrt(HALF_SAMPLE_UP_TO / rows))
        taken = max(int(share * len(distinct)), 1)
        samples: list[Ints] = []
        while len(samples) < trees:
            rank = rng.permutation(len(distinct))[unit]
            samples += [np.flatnonzero(rank < taken), np.flatnonzero(rank >= len(distinct) - taken)]
        # randomForestSRC needs samples of one size, so the smaller ones repeat some of their rows.
        size = max(map(len, samples))
        if np.ptp(weights := self.features.weights_or_ones[self.training]) > 0:
            # A larger sample would repeat its heavy rows, and a leaf of copies ignores weights.
            size = math.ceil(size * effective_size(weights) / rows)
            samples = [one[_in_proportion(weights[one], size, rng)] for one in samples]
        return np.column_stack(
            [
                np.append(one, rng.choice(one, size - len(one))) if len(one) < size else one
                for one in samples[:trees]
            ]
        )


def _in_proportion(weights: Floats, size: int, rng: np.random.Generator) -> Ints:
    """`size` positions, each as often as its weight asks, to within one."""
    order = rng.permutation(len(weights))
    passed = np.cumsum(weights[order])
    return np.sort(
        order[np.searchsorted(passed, (np.arange(size) + rng.random()) / size * passed[-1])]
    )
