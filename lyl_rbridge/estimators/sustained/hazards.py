"""Each person-period's relative risk of each cause and of censoring, and its odds of stopping.

A classifier learns them by case-base sampling (Hanley and Miettinen 2009, Int J Biostat 5(1):3): it
tells the stops from a sample of the time at risk. That sample follows the stops' own distribution
over time, as the controls of a nested case-control study do.
"""

from dataclasses import replace

import numpy as np

from ...cohort import Cohort
from ...core import tuning
from ...core.document.names import STOP, describe, stopping_in
from ...core.notes import note
from ...core.seeds import derive_seed
from ...core.types import Floats
from ...crossfit.predictions import FittedNuisance
from ...crossfit.sample import Nuisance, Sample
from ...method.extensions.leaving import LeavingHazard, RiskSets, calibrated_odds
from ...method.weights import TINY
from ..estimator import CrossFitting
from ..nuisances import SUREST, hazard_outcome
from .risk_sets import periods_of

# A warning is given if over this share of an arm's stops had less than this chance of not
# happening.
MANY_STOPS, ALL_BUT_CERTAIN = 0.1, 0.05


def nuisances(fitting: CrossFitting) -> list[Nuisance]:
    """In the order of the status that is their event, so censoring's comes first."""
    periods, learners = periods_of(fitting.cohort), fitting.estimator.learners
    grid, length = np.arange(1.0, tuning.POINTS_IN_A_PERIOD + 1), periods.exit - periods.start
    # The early steps are short, since frequent records make short rows.
    steps = grid[-1] * np.sqrt(length / length.max())
    # A row that goes on is at risk in each step of which it saw half, and of censoring at its end.
    time = np.where(
        periods.ending < 0, np.floor(steps + 0.5 + 1e-9) + 0.75, np.ceil(steps - 1e-9).clip(1)
    )
    models = []
    for target, status in learners.statuses.items():
        outcome, times = hazard_outcome(time, periods.ending, status, grid)
        identity = ("person-periods", status)
        models.append(fitting.nuisance(describe(target), target, outcome, identity, times=times))
    return models


def relative_risks(fit: FittedNuisance) -> Floats:
    """With axes (arm, row). The learners only tell people apart: how hazards change with time is
    left to the data.

    One fold's risks are multiplied by a baseline from the others'. That is safe for any sound
    model, but one that diverged may have a scale of its own, and a few wild values.
    """
    capped, folds, means = fit.held_out().sum(axis=1, dtype=float) + TINY, fit.sample.folds, []
    for fold in fit.sample.fold_numbers:
        risks = capped[:, folds == fold]
        capped[:, folds == fold] = np.minimum(risks, tuning.MOST_RISK * np.quantile(risks, 0.99))
        means.append(capped[:, folds == fold].mean())
    typical, most = np.median(means), tuning.MOST_BETWEEN_FOLDS
    scale = np.clip(means, typical / most, typical * most) / means
    return capped * scale[folds] + tuning.LEAST_RISK * typical


def case_base_sample(
    fitting: CrossFitting, sample: Sample, risk_sets: RiskSets, arm: int, when: str
) -> Sample | None:
    """The risk sets' members, and then a copy of each row that ends in a stop. None if too few
    stop, or stay, to learn from."""
    cohort, members = fitting.cohort, risk_sets.of_members()
    # By the order in which the arms appear, so that their labels change nothing.
    identity = (STOP, when, int(np.argmax(cohort.treatment == arm)))
    expected = members.expected(np.ones(len(members.first)))
    ratio = 1 / max(float(np.quantile(expected, 0.99)), 1 / tuning.BASE_ROWS_PER_STOP)
    draws = np.random.default_rng(derive_seed(fitting.seed, *identity, "base")).random(
        len(expected)
    )
    in_base, cases = draws < ratio * expected, np.flatnonzero(risk_sets.leaves)
    if min(len(cases), int(in_base.sum())) < tuning.FEWEST_STOPS_FOR_A_MODEL:
        return None
    rows = np.append(risk_sets.members, cases)
    present, folds = np.unique(sample.folds[rows], return_inverse=True)
    model = fitting.nuisance(
        stopping_in(cohort.arms[arm], when),
        STOP,
        np.repeat([0.0, 1.0], [len(in_base), len(cases)]),
        identity,
        among=np.append(in_base, np.ones(len(cases), bool)),
    )
    model = replace(model, fold_seeds=[model.fold_seeds[fold] for fold in present])
    assert sample.clusters is not None
    return Sample(
        sample.features.rows(rows),
        replace(sample.strata, codes=sample.strata.codes[rows]),
        folds,
        tuple(sample.fold_labels[fold] for fold in present),
        np.unique(sample.clusters[rows], return_inverse=True)[1],
        (model,),
    )


def hazard(
    risk_sets: RiskSets, models: list[FittedNuisance], relative_risks: Floats
) -> LeavingHazard:
    """From the fit to `case_base_sample`, if there is one, and the causes' risks."""
    members, odds = risk_sets.of_members(), np.ones(len(risk_sets.members))
    for model in models:
        chance = np.clip(model.held_out()[: len(odds)], SUREST, 1 - SUREST)
        odds = chance / (1 - chance)
        # Those who stop show how high the odds get. Far above that, a model has diverged.
        highest = tuning.MOST_RISK * np.quantile(odds[members.leaves], 0.9)
        odds = np.clip(odds / highest, tuning.LEAST_ODDS_OF_STOPPING, 1)
    log_risks = np.log(relative_risks[:, risk_sets.members])
    return LeavingHazard(risk_sets, calibrated_odds(members, odds, log_risks))


def note_certain_stops(cohort: Cohort, arm: int, hazards: list[LeavingHazard]) -> None:
    """Going by each stopper's chance of staying for a period, at the odds that they had."""
    periods, are_certain = periods_of(cohort), []
    for one in hazards:
        sets, rows = one.risk_sets, np.flatnonzero(one.risk_sets.leaves)
        period_later = sets.clock.reading(periods.start[rows] + periods.cuts[1], rows)
        until = np.maximum(np.searchsorted(sets.points, period_later), sets.last[rows] + 1)
        is_unlikely = one.through(rows, until) > -np.log(ALL_BUT_CERTAIN)
        are_certain += (is_unlikely | ~sets.has_stayers[sets.last[rows]]).tolist()
    if are_certain and (share := np.mean(are_certain)) > MANY_STOPS:
        note("certain_stops", cohort.arms[arm], share=share, chance=ALL_BUT_CERTAIN)
