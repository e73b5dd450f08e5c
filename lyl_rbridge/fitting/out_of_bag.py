"""One forest in place of ten: out-of-bag predictions, with the node size chosen by their loss."""

import dataclasses
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..arrays import Floats, Ints
from ..errors import LearnerError
from ..features import Features
from ..learners.forests import Forest
from ..maths.losses import HazardLoss, LogLoss, Loss, SquaredError

TREES = 100
PILOT_TREES = 24
SMALLEST_NODE = 5
# A tree's cost grows faster than its sample, so past this many rows the sample grows as sqrt(n).
HALF_SAMPLE_UP_TO = 4000


def loss_for(kind: str, outcome: Floats, times: Floats | None) -> Loss:
    if times is not None:
        return HazardLoss(outcome, times)
    return LogLoss(outcome) if kind == "probability" else SquaredError(outcome)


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
        if forest.nothing_to_learn(self.features.rows(self.training), outcome):
            model = forest.fit_covariate_free(outcome)
            if self.times is None:
                return forest.predict_model(model, self.features), None
            return forest.predict_jumps(model, self.features, self.times, [slice(None)])[0], None
        rng = np.random.default_rng(forest.seed or self.seed)
        node_size = getattr(forest, forest.node_size_option) or self._choose_node_size(rng)
        samples = self.training[self._draw(getattr(forest, forest.trees_option) or TREES, rng)]
        predictions = self._grow(self.features, self._hidden_outcome(), samples, node_size)
        if np.isnan(predictions).any():
            raise LearnerError(f"{forest!r} left some rows in every tree. Grow more trees.")
        return predictions, node_size

    def _hidden_outcome(self) -> Floats:
        """Other rows ride along, never sampled, which is cheaper than a separate prediction."""
        outcome = np.zeros_like(self.outcome)
        outcome[self.training] = self.outcome[self.training]
        return outcome

    def _grow(self, features: Features, outcome: Floats, samples: Ints, node_size: int) -> Floats:
        columns = len(features.columns)
        options: dict[str, Any] = {
            self.forest.node_size_option: node_size,
            "mtry": getattr(self.forest, "mtry") or min(columns, math.ceil(columns**0.5) + MTRY),
        }
        forest = dataclasses.replace(self.forest, **options)
        return forest.out_of_bag(features, outcome, samples, forest.seed or self.seed, self.times)

    def _choose_node_size(self, rng: np.random.Generator) -> int:
        """Halve the node size until the loss is more than one SE above the least so far.

        Of forests that predict about equally well the least smooth is taken, because bias in a
        nuisance reaches the estimate and noise mostly averages out.
        """
        features, outcome = self.features.rows(self.training), self.outcome[self.training]
        loss = loss_for(self.forest.kind, outcome, self.times)
        samples = self._draw(PILOT_TREES, rng)
        node_size = max(len(samples) // 6, SMALLEST_NODE)
        chosen, least = node_size, None
        while node_size >= SMALLEST_NODE:
            losses = loss.by_subject(
                loss.summarise(self._grow(features, outcome, samples, node_size))
            )
            losses = losses[~np.isnan(losses)]
            if least is None or losses.mean() < least.mean():
                least = losses
            elif np.mean(losses - least) > SES * np.std(losses - least) / math.sqrt(len(losses)):
                break
            chosen, node_size = node_size, node_size // 2
        return chosen

    def _draw(self, trees: int, rng: np.random.Generator) -> Ints:
        """Positions in `training`, a column per tree. A cluster is wholly in or out."""
        rows = len(self.training)
        share = 0.5 * min(1, math.sqrt(HALF_SAMPLE_UP_TO / rows))
        if self.clusters is None:
            size = math.ceil(share * rows)
            return np.column_stack([rng.choice(rows, size, replace=False) for _ in range(trees)])
        cluster = np.unique(self.clusters[self.training], return_inverse=True)[1]
        count = cluster.max() + 1
        drawn = [
            np.flatnonzero(rng.permutation(count)[cluster] < math.ceil(share * count))
            for _ in range(trees)
        ]
        # randomForestSRC needs samples of one size, so the smaller ones repeat some of their rows.
        size = max(map(len, drawn))
        return np.column_stack([np.resize(rng.permutation(sample), size) for sample in drawn])


MTRY = 1
SES = 1.0
