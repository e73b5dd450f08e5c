"""Who benefits: a model of each person's effect, and its sequential validation (Wager, 2024).

Cross-fitted predictions cannot be tested, since each fold's model was learnt from the other folds'
noise. So the folds are put in order, and each is predicted from the earlier ones alone.
"""

from collections import defaultdict
from dataclasses import dataclass
from itertools import product

import numpy as np

from ...common.arrays import Floats, Ints
from ...common.seeds import derive_seed
from ...inputs.cohort import Cohort
from ...maths.effect_model import Coded, Coding, EffectModel, codings_of
from ...maths.single_effects import Outcomes, learn_effect
from ...scores import Scores
from ...scores.benefit import GROUPS, Benefit, Ranking
from ...scores.estimand import Estimand
from ...workers.runner import Runner
from ...workers.tasks import Output, Shared, Task
from .outcomes import outcomes_of

# The first fold has three of these parts, since a model from fewer people is mostly noise.
PARTS, PARTS_IN_FIRST_FOLD = 10, 3
Effect = tuple[int, int]  # a horizon's position, and a treated arm


@dataclass(frozen=True)
class _Sequence:
    """One imputation's rows, in the order of their folds. `ends` has where each fold ends."""

    codings: list[Coding]
    values: Floats
    outcomes: dict[Effect, Outcomes]
    ends: Ints
    tie_breaks: Floats


def learn_benefit(estimand: Estimand, scores: list[Scores], runner: Runner, seed: int) -> Benefit:
    """`scores` are by imputation, and then by repeat."""
    cohort, rng = estimand.cohort, np.random.default_rng(derive_seed(seed, "benefit"))
    codings, repeats = codings_of(cohort.covariates), len(scores) // len(cohort.completed)
    (order, ends), tie_breaks = _in_order(cohort, rng), rng.random(len(cohort))
    effects = list(product(range(len(estimand.grid.horizons)), cohort.treated_arms))
    models, rankings, means = defaultdict(list), defaultdict(list), defaultdict(list)
    for k, completed in enumerate(cohort.completed):
        own = scores[k * repeats :][:repeats]
        outcomes = {one: outcomes_of(estimand, own, *one).rows(order) for one in effects}
        values = completed.covariates.values[order]
        shared = Shared(_Sequence(codings, values, outcomes, ends, tie_breaks))
        tasks = [
            Task(
                f"benefit from {repeats} repeats, imputation {k + 1}, horizon {h + 1}, arm {arm}, "
                f"folds 1 to {fold + 1}",
                _learn,
                (shared, (h, arm), fold),
            )
            for (h, arm), fold in product(effects, range(len(ends)))
        ]
        outputs = iter(runner.run(tasks, "benefit"))
        for effect in effects:
            *earlier, last = (next(outputs).arrays for _ in ends)
            joined = {name: np.hstack([one[name] for one in earlier]) for name in earlier[0]}
            rankings[effect].append(Ranking(**joined))
            models[effect].append(EffectModel(**last))
            means[effect].append(outcomes[effect].means)
    pooled = {one: _pooled(cohort, codings, models[one], means[one]) for one in effects}
    return Benefit(codings, pooled, order[ends[0] :], dict(rankings))


def _in_order(cohort: Cohort, rng: np.random.Generator) -> tuple[Ints, Ints]:
    """The rows by fold, and where each fold ends. Clusters stay whole.

    Folds balanced on the outcome would let the earlier ones tell of the later.
    """
    units = np.arange(len(cohort)) if cohort.clusters is None else cohort.clusters
    parts = (rng.permutation(units.max() + 1) % PARTS)[units]
    folds = np.maximum(parts + 1 - PARTS_IN_FIRST_FOLD, 0)
    return np.argsort(folds, kind="stable"), np.cumsum(np.bincount(folds))


def _learn(sequence: _Sequence, effect: Effect, fold: int) -> Output:
    """From the folds up to this one: the next fold's ranking, or after the last fold the model."""
    end, outcomes = sequence.ends[fold], sequence.outcomes[effect]
    seen = slice(sequence.ends[min(fold + 1, len(sequence.ends) - 1)])
    coded = Coded.of(sequence.codings, sequence.values[seen])
    model = learn_effect(coded.rows(slice(end)), outcomes.rows(slice(end)))
    if end == len(coded):
        return Output(vars(model))
    by_cause = model.predict(coded)
    # Equal predictions must tie, though their last bits depend on their place in an array.
    predicted = np.vstack([by_cause, by_cause.sum(axis=0)])
    centred = predicted - predicted[:, :1]
    spread = np.maximum(np.ptp(centred, axis=1, keepdims=True), 1e-9 * np.abs(predicted).max())
    keys = np.round(centred / np.maximum(spread, np.finfo(float).tiny), 6)
    shares = np.array([_shares_below(one, outcomes.sampling[seen]) for one in keys])
    below, up_to = shares[:, 0, end:], shares[:, 1, end:]
    at_random = below + sequence.tie_breaks[end : len(coded)] * (up_to - below)
    group = np.minimum(at_random * GROUPS, GROUPS - 1).astype(int)
    return Output(vars(Ranking(predicted[:, end:], (below + up_to) / 2, group)))


def _shares_below(values: Floats, weights: Floats) -> Floats:
    """The weighted share that lies below each value, and the share up to it."""
    _, places = np.unique(values, return_inverse=True)
    passed = np.append(0, np.cumsum(np.bincount(places, weights))) / weights.sum()
    return np.array([passed[places], passed[places + 1]])


def _pooled(
    cohort: Cohort, codings: list[Coding], models: list[EffectModel], means: list[Floats]
) -> EffectModel:
    """The mean over the imputations."""
    if len(models) == 1:
        return models[0]
    model = EffectModel.sum_of(models, 1 / len(models))
    centred = [
        model.centred(Coded.of(codings, one.covariates.values), cohort.weights, mean)
        for one, mean in zip(cohort.completed, means)
    ]
    return EffectModel.sum_of(centred, 1 / len(centred))
