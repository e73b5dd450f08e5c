"""Who benefits: a model of each person's effect, and its sequential validation (Wager, 2024).

Cross-fitted predictions cannot be tested, since each fold's model was learnt from the other folds'
noise. So the folds are put in order, and each is predicted from the earlier ones alone.
"""

from collections import defaultdict
from dataclasses import dataclass
from itertools import pairwise, product

import numpy as np

from ...cohort import Cohort
from ...core.options import EVERYONE
from ...core.seeds import derive_seed
from ...core.types import Floats, Ints
from ...crossfit.workers.runner import Runner
from ...crossfit.workers.tasks import Output, Task
from ...features import Features
from ...method.estimand import LOST, Estimand
from ...method.extensions.effect_model import (
    GROUPS,
    SPLITS,
    Benefit,
    Coded,
    Coding,
    Effect,
    EffectModel,
    Ranking,
    codings_of,
)
from ...method.scores import Scores
from ...method.weights import in_own_arm
from .single_effects import Outcomes, learn_effect

# The first fold has three of these parts, since a model from fewer people is mostly noise.
PARTS, PARTS_IN_FIRST_FOLD = 10, 3


@dataclass(frozen=True)
class _Rows:
    codings: list[Coding]
    values: Floats
    outcomes: dict[Effect, Outcomes]
    harm: Floats  # as `Cohort.harm`


def learn_benefit(
    cohort: Cohort, estimand: Estimand, scores: list[Scores], runner: Runner, seed: int
) -> Benefit:
    """`scores` are by imputation, and then by repeat."""
    codings = codings_of(cohort.covariates)
    effects = list(product(range(len(estimand.grid.horizons)), cohort.treated_arms))
    repeats = len(scores) // len(cohort.completed)

    def rows(values: Floats, own: list[Scores]) -> _Rows:
        outcomes = {one: outcomes_of(cohort, estimand, own, *one) for one in effects}
        return _Rows(codings, values, outcomes, cohort.harm)

    def name(effect: Effect, part: str) -> str:
        source = f"{len(cohort.completed)} imputations and {repeats} repeats"  # the key has neither
        return f"benefit from {source}, horizon {effect[0] + 1}, arm {effect[1]}, {part}"

    tasks = [
        Task(name(one, f"split {k + 1}"), _rank, (one, derive_seed(seed, "benefit", k), not k))
        for one, k in product(effects, range(SPLITS))
    ]
    observed = rows(_without_imputations(cohort.covariates), scores)
    outputs = iter(runner.run(tasks, "testing who benefits", observed))
    rankings = {one: [Ranking(**next(outputs).arrays) for _ in range(SPLITS)] for one in effects}
    models, means = defaultdict(list), defaultdict(list)
    for k, completed in enumerate(cohort.completed):
        own = rows(completed.covariates.values, scores[k * repeats :][:repeats])
        tasks = [Task(name(one, f"imputation {k + 1}"), _learn, (one,)) for one in effects]
        for effect, output in zip(
            effects, runner.run(tasks, "learning who benefits", own), strict=True
        ):
            models[effect].append(EffectModel(**output.arrays))
            means[effect].append(own.outcomes[effect].means)
    pooled = {one: _pooled(cohort, codings, models[one], means[one]) for one in effects}
    return Benefit(codings, pooled, rankings)


def _without_imputations(covariates: Features) -> Floats:
    """With the median or the commonest level in each gap. Values that were imputed from the arm and
    the outcome would carry the tested people's outcomes into their predictions."""
    values = covariates.values.copy()
    for column, own in zip(covariates.columns, values.T, strict=True):
        seen = own[~np.isnan(own)]
        typical = np.bincount(seen.astype(int)).argmax() if column.levels else np.median(seen)
        own[np.isnan(own)] = typical
    return values


def _in_order(units: Ints, rng: np.random.Generator) -> tuple[Ints, Ints]:
    """The rows by fold, and where each fold ends. Clusters stay whole.

    Folds balanced on the outcome would let the earlier ones tell of the later.
    """
    parts = (rng.permutation(units.max() + 1) % PARTS)[units]
    folds = np.maximum(parts + 1 - PARTS_IN_FIRST_FOLD, 0)
    return np.argsort(folds, kind="stable"), np.cumsum(np.bincount(folds))


def _learn(rows: _Rows, effect: Effect) -> Output:
    return Output(vars(learn_effect(Coded.of(rows.codings, rows.values), rows.outcomes[effect])))


def _rank(rows: _Rows, effect: Effect, seed: int, in_full: bool) -> Output:
    """One split's `Ranking`."""
    outcomes, rng = rows.outcomes[effect], np.random.default_rng(seed)
    units = np.arange(len(rows.values)) if outcomes.clusters is None else outcomes.clusters
    order, ends = _in_order(units, rng)
    coded, outcomes = Coded.of(rows.codings, rows.values[order]), outcomes.rows(order)
    folds = [
        _predict_fold(coded.rows(slice(end)), outcomes.rows(slice(end)), start, rows.harm)
        for start, end in pairwise(ends)
    ]
    harm, below, up_to = np.concatenate(folds, axis=-1)
    arrays = {"tested": order[ends[0] :], "percentile": (below + up_to) / 2}
    if in_full:
        at_random = below + rng.random(harm.shape[1]) * (up_to - below)
        arrays |= {"harm": harm, "group": np.minimum(at_random * GROUPS, GROUPS - 1).astype(int)}
    return Output(arrays)


def _predict_fold(coded: Coded, outcomes: Outcomes, start: int, harm: Floats) -> Floats:
    """The rows from `start`, by a model of those before: their predicted harm, and the shares of
    all these rows with less, and with no more."""
    model = learn_effect(coded.rows(slice(start)), outcomes.rows(slice(start)))
    by_cause = harm[:, None] * model.predict(coded)
    predicted = np.vstack([by_cause, by_cause.sum(axis=0)])
    # Equal predictions must tie, though their last bits depend on their place in an array.
    centred = predicted - predicted[:, :1]
    spread = np.maximum(np.ptp(centred, axis=1, keepdims=True), 1e-9 * np.abs(predicted).max())
    keys = np.round(centred / np.maximum(spread, np.finfo(float).tiny), 6)
    shares = np.array([_shares_below(one, outcomes.sampling) for one in keys])
    return np.array([predicted, shares[:, 0], shares[:, 1]])[..., start:]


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
        for one, mean in zip(cohort.completed, means, strict=True)
    ]
    return EffectModel.sum_of(centred, 1 / len(centred))


def outcomes_of(
    cohort: Cohort, estimand: Estimand, repeats: list[Scores], h: int, arm: int
) -> Outcomes:
    """For a treated arm against the control at a horizon, as means over the repeats."""
    phi, time_lost, precision = [], [], []
    for scores in repeats:
        weights = scores.weights(
            EVERYONE, cohort.treatment, cohort.weights, estimand.propensity_bound
        )
        lost = scores.values[LOST]
        phi.append(scores.of_effects(weights)[h, :, arm - 1])
        in_each_arm = np.sum(lost.plug_in[h] + lost.martingale[h], axis=0)
        time_lost.append(in_own_arm(in_each_arm, cohort.treatment))
        precision.append(weights.tilt / weights.inverse[[0, arm]].sum(axis=0))
    counted = np.isin(cohort.treatment, [0, arm]) & (cohort.time <= estimand.grid.horizons[h])
    has_event = counted & (cohort.status == np.arange(1, len(cohort.causes) + 1)[:, None])
    return Outcomes(
        np.mean(phi, axis=0),
        has_event,
        np.mean(time_lost, axis=0) / estimand.grid.horizons[h],
        cohort.weights,
        np.mean(precision, axis=0),
        cohort.clusters,
    )
