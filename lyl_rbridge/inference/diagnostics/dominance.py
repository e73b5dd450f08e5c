"""Warnings that name the row, and the value in it, on which an estimate hangs."""

from collections import defaultdict
from itertools import product

import numpy as np

from ...cohort.build import Selection
from ...core.notes import note
from ...core.types import Floats
from ...method.estimand import LOST
from ..means import overall
from ..omega import covariate_residuals
from ..scored import CONTROL, ScoredCohort
from .cautions import FEW_EVENTS

LARGEST_SHARE_OF_A_COLUMN = 0.3
LARGEST_SHARE_OF_AN_EFFECT = 0.5
# In a small cohort, a normal column's most extreme row has a large share as a matter of course.
ORDINARY_SQUARED_Z = 16


def note_dominating_rows(scored: ScoredCohort, selection: Selection) -> None:
    _dominated_columns(scored, selection)
    _dominated_effects(scored, selection)
    _dominating_weight(scored, selection)


def _largest_share(deviations: Floats) -> tuple[int, float]:
    """The row with the most of the sum of squares, and its share. That is 0 if it is ordinary."""
    squares = deviations**2
    row = int(np.argmax(squares))
    stands_out = squares[row] > ORDINARY_SQUARED_Z * squares.mean()
    return row, float(squares[row] / squares.sum()) if stands_out else 0.0


def _dominated_columns(scored: ScoredCohort, selection: Selection) -> None:
    covariates = scored.cohort.covariates
    residuals = {
        term.position: residual
        for m, modifier in enumerate(scored.estimand.modifiers)
        for term, residual in zip(
            modifier.terms, covariate_residuals(scored, scored.scores[0], m), strict=True
        )
    }
    numbers = [
        position for position in range(len(covariates.columns)) if not covariates.levels(position)
    ]

    def warn(position: int, row: int, share: float, given_others: bool) -> None:
        note(
            "dominating_value",
            covariates.names[position],
            value=covariates.values[row, position],
            row=selection.place(row),
            share=share,
            given_others=given_others,
            has_importance=position in residuals,
        )

    named = set()
    for position in numbers:
        values = covariates.values[:, position]
        row, share = _largest_share(np.nan_to_num(values - np.nanmean(values)))
        if share > LARGEST_SHARE_OF_A_COLUMN:
            warn(position, row, share, given_others=False)
            named.add(row)
    # A wild value also spoils its row's predictions of other columns, which are not at fault.
    for position in sorted(residuals.keys() & numbers):
        row, share = _largest_share(residuals[position] * ~np.isnan(covariates.values[:, position]))
        if share > LARGEST_SHARE_OF_A_COLUMN and row not in named:
            warn(position, row, share, given_others=True)


def _dominating_weight(scored: ScoredCohort, selection: Selection) -> None:
    row, share = _largest_share(scored.cohort.weights)
    if share > LARGEST_SHARE_OF_A_COLUMN:
        note(
            "dominating_weight",
            selection.place(row),
            times_mean=scored.cohort.weights[row],
            share=share,
        )


def _dominated_effects(scored: ScoredCohort, selection: Selection) -> None:
    """Causes with few events are left out: they have a warning of their own."""
    cohort, repeat = scored.cohort, scored.repeats[0]
    events = cohort.events(scored.horizons[-1])[:, 1:]
    dominated: dict[int, dict[str, float]] = defaultdict(dict)
    for (j, cause), arm in product(enumerate(cohort.causes), cohort.treated_arms):
        _, influence = overall(scored, LOST, j, [-1]).influence(repeat, arm, CONTROL)
        row, share = _largest_share(influence[0])
        if share > LARGEST_SHARE_OF_AN_EFFECT and events[[CONTROL, arm], j].min() >= FEW_EVENTS:
            dominated[row][cause] = share
    for row, shares in dominated.items():
        arm = cohort.treatment[row]
        note(
            "dominating_subject",
            selection.place(row),
            shares=shares,
            treatment=cohort.treatment_name,
            arm=cohort.arms[arm],
            propensity=repeat.scores.propensity_in_weights[arm, row],
            uncensored=repeat.scores.censoring_survival[row],
            weight=cohort.weights[row] if cohort.is_weighted else None,
            stay_weight=repeat.scores.stay_weight[:, row].max(initial=0) or None,
        )
