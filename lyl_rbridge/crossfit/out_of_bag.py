"""One forest in place of ten: out-of-bag predictions, with the node size chosen by their loss."""

import dataclasses
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..core import tuning
from ..core.seeds import derive_seed
from ..core.types import Floats, Ints
from ..features import Features
from ..learners.base import Training
from ..learners.forests import Forest
from ..learners.interface import StandAlone
from ..learners.losses import loss_for
from ..method.weights import effective_size
from .sample import pilot_rows

# Every batch returns predictions for all rows, so memory limits their number.
TREES_IN_A_BATCH, MOST_ROWS_OVER_BATCHES = 20, 1_000_000


def batch_sizes(forest: Forest, rows: int) -> list[int]:
    """How many trees each task grows."""
    trees = getattr(forest, forest.trees_option) or tuning.TREES[forest.kind]
    batches = max(min(trees // TREES_IN_A_BATCH, MOST_ROWS_OVER_BATCHES // rows), 1)
    return [len(one) for one in np.array_split(np.arange(trees), batches)]


@dataclass(frozen=True)
class OutOfBagFit:
    """A forest grown on the `training` rows that predicts for all rows.

    Any list that is given as `kept` receives the forest behind the predictions.
    """

    forest: Forest
    features: Features
    outcome: Floats
    times: Floats | None
    training: Ints
    clusters: Ints | None
    seed: int
    delay: float = 0.0
    kept: list[StandAlone] | None = None

    def predict(self) -> tuple[Floats, int | None]:
        """The predictions, and the node size behind them."""
        rng = np.random.default_rng(self.forest.seed or self.seed)
        node_size = self.node_size(rng)
        trees = getattr(self.forest, self.forest.trees_option) or tuning.TREES[self.forest.kind]
        return self._predict(node_size, trees, rng), node_size

    def node_size(self, rng: np.random.Generator | None = None) -> int | None:
        """None if there is nothing to learn."""
        if self._has_nothing_to_learn():
            return None
        rng = rng or np.random.default_rng(self.forest.seed or self.seed)
        return getattr(self.forest, self.forest.node_size_option) or self._choose_node_size(rng)

    def predict_batch(self, node_size: int | None, batch: int, trees: int) -> Floats:
        seed = derive_seed(self.forest.seed or self.seed, "batch", batch)
        own = dataclasses.replace(self, seed=seed)
        return own._predict(node_size, trees, np.random.default_rng(seed))

    def pilot(self) -> tuple[Ints, Floats] | None:
        """Some of the training rows, and their predictions from a few trees of middling depth."""
        rng = np.random.default_rng(derive_seed(self.forest.seed or self.seed, "pilot"))
        rows = pilot_rows(self.training, rng)
        few = dataclasses.replace(
            self,
            features=self.features.rows(rows),
            outcome=self.outcome[rows],
            training=np.arange(len(rows)),
            clusters=None if self.clusters is None else self.clusters[rows],
        )
        if few._has_nothing_to_learn():
            return None
        samples = few._draw(tuning.PILOT_TREES[self.forest.kind], rng)
        given = getattr(self.forest, self.forest.node_size_option)
        node_size = given or max(len(samples) // 54, tuning.SMALLEST_NODE)
        return rows, few._grow(few.features, few.outcome, samples, node_size)

    def _has_nothing_to_learn(self) -> bool:
        own = self.features.rows(self.training), self.outcome[self.training]
        return self.forest.nothing_to_learn(*own)

    def _predict(self, node_size: int | None, trees: int, rng: np.random.Generator) -> Floats:
        if node_size is not None:
            drawn = self._draw(trees, rng)
            if self.kept is not None:
                self.kept.append(self._sized(node_size).grown_on_samples(self._as_training(drawn)))
            return self._grow(
                self.features, self._hidden_outcome(), self.training[drawn], node_size
            )
        weights = self.features.rows(self.training).weights
        model = self.forest.fit_covariate_free(self.outcome[self.training], weights)
        if self.kept is not None:
            self.kept.append(self.forest.fitted_to(model, self._as_training(None)))
        if self.times is None:
            return self.forest.predict_model(model, self.features)
        return self.forest.predict_jumps(model, self.features, self.times, [slice(None)])[0]

    def _hidden_outcome(self) -> Floats:
        """Other rows ride along, never sampled, which is cheaper than a separate prediction."""
        outcome = np.zeros_like(self.outcome)
        outcome[self.training] = self.outcome[self.training]
        return outcome

    def _as_training(self, samples: Ints | None) -> Training:
        rows, seed = (
            np.isin(np.arange(len(self.features)), self.training),
            self.forest.seed or self.seed,
        )
        return Training(self.features, self.outcome, seed, rows, samples=samples, delay=self.delay)

    def _grow(self, features: Features, outcome: Floats, samples: Ints, node_size: int) -> Floats:
        forest = self._sized(node_size)
        return forest.out_of_bag(features, outcome, samples, forest.seed or self.seed, self.times)

    def _sized(self, node_size: int) -> Forest:
        columns = len(self.features.columns)
        # One more than the usual square root: with few strong covariates that shrinks less.
        options: dict[str, Any] = {
            self.forest.node_size_option: node_size,
            "mtry": self.forest.get_params()["mtry"] or min(columns, math.ceil(columns**0.5) + 1),
        }
        return dataclasses.replace(self.forest, **options)

    def _choose_node_size(self, rng: np.random.Generator) -> int:
        """Divide the node size by 3 until the loss is more than one SE above the least so far.

        Of forests that predict about equally well the least smooth is taken, because bias in a
        nuisance reaches the estimate and noise mostly averages out.
        """
        features, outcome = self.features.rows(self.training), self.outcome[self.training]
        loss = loss_for(self.forest.kind, features.weights_or_ones, outcome, self.times)
        samples = self._draw(tuning.PILOT_TREES[self.forest.kind], rng)
        node_size = max(len(samples) // 6, tuning.SMALLEST_NODE)
        chosen, least = node_size, None
        if node_size // 3 < tuning.SMALLEST_NODE:
            return chosen
        while node_size >= tuning.SMALLEST_NODE:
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
        share = 0.5 * min(1, math.sqrt(tuning.HALF_SAMPLE_UP_TO / rows))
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

        def filled(rows: Ints) -> Ints:
            return np.append(rows, rng.choice(rows, size - len(rows))) if len(rows) < size else rows

        return np.column_stack([filled(one) for one in samples[:trees]])


def _in_proportion(weights: Floats, size: int, rng: np.random.Generator) -> Ints:
    """`size` positions, each as often as its weight asks, to within one."""
    order = rng.permutation(len(weights))
    passed = np.cumsum(weights[order])
    return np.sort(
        order[np.searchsorted(passed, (np.arange(size) + rng.random()) / size * passed[-1])]
    )
